import { Queue } from 'bullmq';
import { onTestFinished } from 'vitest';

/** A queue as another program opens it. */
export function openQueue({ port }, name) {
  const queue = new Queue(name, { connection: { host: '127.0.0.1', port } }).on('error', () => {});
  onTestFinished(() => queue.close());
  return queue;
}

/** The changes that wait in an output queue, in its order. */
export async function changesIn(queue) {
  return (await queue.getWaiting()).flatMap(({ data }) => data.changes.map((text) => JSON.parse(text)));
}
