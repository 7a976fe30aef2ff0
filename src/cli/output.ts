/** Files that appear whole or not at all. */
import { randomUUID } from 'node:crypto';
import { createWriteStream, openSync, realpathSync, renameSync, rmSync, statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Writable } from 'node:stream';
import { finished, pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { cannot } from '../system-error.js';

/** Whoever read our standard output has stopped. That is no error. */
export class PipeClosed extends Error {}

export interface Output {
  /** Waits while the disk or the reader is behind. */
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
    let written = Promise.resolve();
    const settled = async (step: Promise<void>): Promise<void> => {
      await step.catch((error) => {
        broken ??= error;
      });
      if (broken) throw failure(broken);
    };
    return {
      async write(data) {
        let hasRoom = true;
        written = new Promise((resolve) => {
          hasRoom = head.write(data, (error) => {
            broken ??= error ?? undefined;
            resolve();
          });
        });
        if (!hasRoom || broken) await settled(written);
      },
      end() {
        if (head === process.stdout) return settled(written);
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
  const streamTo = (fd: number): Writable => createWriteStream('', { fd, highWaterMark: 8 << 20 });
  // A device or a pipe cannot be replaced.
  if (existing && !existing.isFile()) return { stream: streamTo(openSync(path, 'w')) };
  const final = existing ? realpathSync(path) : path;
  const temporary = join(dirname(final), `.${basename(final).slice(0, 100)}.${randomUUID().slice(0, 8)}.tmp`);
  const stream = streamTo(openSync(temporary, 'wx', existing?.mode));
  unfinished.add(temporary);
  return {
    stream,
    commit() {
      renameSync(temporary, final);
      unfinished.delete(temporary);
    },
  };
}
