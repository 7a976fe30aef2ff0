import { randomUUID } from 'node:crypto';
import { closeSync, openSync, readSync, unlinkSync, writeSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { cannot } from '../system-error.js';

/** A scratch file that all threads append to and read from. */
export interface Spill {
  descriptor: number;
  /** Its length, in shared memory. */
  end: BigInt64Array;
}

export type Extent = [position: number, length: number];

const failure = (error: unknown): Error => cannot(`write scratch data to ${tmpdir()} (TMPDIR moves it)`, error);

/** The file has no name from the start, so it goes however the process ends. */
export function openSpill(): Spill {
  const path = join(tmpdir(), `ingest-${randomUUID()}`);
  try {
    const descriptor = openSync(path, 'wx+', 0o600);
    unlinkSync(path);
    return { descriptor, end: new BigInt64Array(new SharedArrayBuffer(8)) };
  } catch (error) {
    throw failure(error);
  }
}

export function closeSpill(spill: Spill): void {
  closeSync(spill.descriptor);
}

export function appendTo(spill: Spill, data: NodeJS.ArrayBufferView): Extent {
  const length = data.byteLength;
  const position = Number(Atomics.add(spill.end, 0, BigInt(length)));
  try {
    for (let done = 0; done < length; ) done += writeSync(spill.descriptor, data, done, length - done, position + done);
  } catch (error) {
    throw failure(error);
  }
  return [position, length];
}

/** Reads into the start of `into`. */
export function readFrom<View extends NodeJS.ArrayBufferView>(
  spill: Spill,
  [position, length]: Extent,
  into: View,
): View {
  if (length > 0 && readSync(spill.descriptor, into, 0, length, position) !== length) {
    throw new Error('The scratch file is shorter than what was written to it.');
  }
  return into;
}
