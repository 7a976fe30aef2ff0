import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { cannot } from '../system-error.js';

/** Bytes from somewhere, and the name under which findings cite them. */
export interface Feed {
  source: string;
  bytes: AsyncIterable<Uint8Array> | Iterable<Uint8Array>;
  /** Where it is known in advance. */
  size?: number;
}

/** How much is read, decoded and handed to a thread at a time. */
export const BLOCK_BYTES = 512 * 1024;

/** A file, `-` for standard input, or an http(s) URL that may stay silent for `timeout` seconds. */
export async function openFeed(location: string, timeout = 30): Promise<Feed> {
  if (/^https?:\/\//i.test(location)) return (await import('./download.js')).download(location, timeout);
  if (location === '-') return { source: '-', bytes: read('standard input', () => process.stdin) };
  const file = await stat(location).catch((error) => Promise.reject(cannot(`read ${location}`, error)));
  return {
    source: location,
    bytes: read(location, () => createReadStream(location, { highWaterMark: BLOCK_BYTES })),
    size: file.isFile() ? file.size : undefined,
  };
}

async function* read(name: string, open: () => AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
  try {
    yield* open();
  } catch (error) {
    throw cannot(`read ${name}`, error);
  }
}
