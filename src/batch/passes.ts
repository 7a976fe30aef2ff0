import type { Chunk } from '../read/chunk.js';
import type { PassSettings } from './drafts.js';
import { type Drafted, FirstPass } from './first-pass.js';
import { type Completed, type Plan, SecondPass } from './second-pass.js';

export type Task = Chunk | Plan;
export type ResultOf<T extends Task> = T extends Plan ? Completed : Drafted;
export type Perform = <T extends Task>(task: T) => ResultOf<T>;

/** The work of one thread, the main one included. */
export async function createPasses(settings: PassSettings): Promise<Perform> {
  const first = new FirstPass(settings, settings.survey ? (await import('../report/survey.js')).Survey : undefined);
  const second = new SecondPass(settings);
  return ((task: Task) => ('fates' in task ? second.run(task) : first.run(task))) as Perform;
}

/** The memory to move with a message instead of copying it. Node pools small buffers, which therefore stay. */
export function movable(message: object): ArrayBuffer[] {
  const bytes = 'lines' in message && 'firstLine' in message ? message.lines : 'records' in message && message.records;
  return bytes instanceof Uint8Array && bytes.byteLength > Buffer.poolSize ? [bytes.buffer as ArrayBuffer] : [];
}
