import type { Feed } from './feed.js';

/**
 * The first `length` bytes or more (fewer only if there are no more), and the stream again from its start. `close` lets
 * go of a stream that nobody has begun to read.
 */
export async function peek(
  bytes: Feed['bytes'],
  length: number,
): Promise<[head: Buffer, all: AsyncIterable<Buffer>, close: () => Promise<unknown>]> {
  const rest = (async function* (): AsyncGenerator<Buffer> {
    for await (const piece of bytes) yield Buffer.from(piece.buffer, piece.byteOffset, piece.byteLength);
  })();
  const pieces: Buffer[] = [];
  for (let size = 0; size < length; ) {
    const next = await rest.next();
    if (next.done) break;
    pieces.push(Buffer.from(next.value));
    size += next.value.length;
  }
  async function* all(): AsyncGenerator<Buffer> {
    try {
      yield* pieces.splice(0);
      yield* rest;
    } finally {
      await rest.return(undefined);
    }
  }
  return [Buffer.concat(pieces), all(), () => rest.return(undefined)];
}
