import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { UserError } from '../common/user-error.js';
import type { Feed } from './feed.js';
import { peek } from './peek.js';

/** The feed's bytes, unpacked if their content says that they are gzip. */
export async function* gunzip({ source, bytes }: Feed): AsyncGenerator<Buffer> {
  const [head, all] = await peek(bytes, 4);
  if (head.toString('latin1', 0, 4) === 'PK\x03\x04') {
    throw new UserError(`${source} is a ZIP archive or a spreadsheet. Unpack it, or save it as CSV.`);
  }
  if (head[0] !== 0x1f || head[1] !== 0x8b) return yield* all;
  async function* copies(): AsyncGenerator<Buffer> {
    for await (const piece of all) yield Buffer.from(piece);
  }
  try {
    yield* pipeline(Readable.from(copies(), { objectMode: false }), createGunzip({ chunkSize: 64 * 1024 }), () => {});
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.startsWith('Z_')) throw error;
    const cause = code === 'Z_BUF_ERROR' ? 'is cut off' : `is broken (${message})`;
    throw new UserError(`${source}: the gzip stream ${cause}. Export or transfer the feed again.`);
  }
}
