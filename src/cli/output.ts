/** Files that appear whole or not at all. */
import { randomUUID } from 'node:crypto';
import {
  closeSync,
  createWriteStream,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { cannot } from '../common/system-error.js';

/** Whoever read our standard output has stopped. That is no error. */
export class PipeClosed extends Error {}

export interface Output {
  /** Resolves once `data` is no longer needed. */
  write(data: Uint8Array | string): Promise<void>;
  /** Resolves once everything is written. */
  end(): Promise<void>;
  /** Puts the file in its place. Until then, what was there stays, and ending the process removes the new one. */
  commit(): void;
}

const unfinished = new Set<string>();
process.on('exit', () => {
  for (const path of unfinished) rmSync(path, { force: true });
});

/** `-` is standard output. A name that ends in `.gz` is compressed. */
export function openOutput(path: string): Output {
  const failure = (error: unknown): Error =>
    (error as NodeJS.ErrnoException).code === 'EPIPE'
      ? new PipeClosed()
      : cannot(`write ${path === '-' ? 'to standard output' : path}`, error);
  try {
    const { stream, commit } = path === '-' || path === '/dev/stdout' ? { stream: process.stdout } : openFile(path);
    const gzip = path.endsWith('.gz') ? createGzip({ chunkSize: 1 << 18 }) : undefined;
    const head: Writable = gzip ?? stream;
    const closed = gzip ? pipeline(gzip, stream) : finished(stream);
    let broken: unknown;
    closed.catch((error) => {
      broken ??= error;
    });
    const settled = async (step: Promise<void>): Promise<void> => {
      await step.catch((error) => {
        broken ??= error;
      });
      if (broken) throw failure(broken);
    };
    return {
      write: (data) =>
        settled(new Promise((resolve, reject) => head.write(data, (error) => (error ? reject(error) : resolve())))),
      end() {
        if (head === process.stdout) return settled(Promise.resolve());
        head.end();
        return settled(closed);
      },
      commit() {
        try {
          commit?.();
        } catch (error) {
          throw failure(error);
        }
      },
    };
  } catch (error) {
    throw failure(error);
  }
}

function openFile(path: string): { stream: Writable; commit?: () => void } {
  const existing = statSync(path, { throwIfNoEntry: false });
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return { stream: createWriteStream('', { fd: openSync(path, 'w') }) };
  const final = existing ? realpathSync(path) : path;
  const temporary = join(dirname(final), `.${basename(final).slice(0, 100)}.${randomUUID().slice(0, 8)}.tmp`);
  const stream = writingAtOnce(openSync(temporary, 'wx', existing?.mode));
  unfinished.add(temporary);
  return {
    stream,
    commit() {
      renameSync(temporary, final);
      unfinished.delete(temporary);
    },
  };
}

/** While all cores are busy, a write on another thread would have to wait for one. */
function writingAtOnce(descriptor: number): Writable {
  const attempt = (action: () => void, done: (error?: Error) => void): void => {
    try {
      action();
      done();
    } catch (error) {
      done(error as Error);
    }
  };
  return new Writable({
    write: (bytes, _encoding, done) => attempt(() => writeFileSync(descriptor, bytes), done),
    final: (done) => attempt(() => closeSync(descriptor), done),
  });
}
