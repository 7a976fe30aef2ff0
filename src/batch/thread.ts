/** The entry point of a worker thread. */
import { parentPort, workerData } from 'node:worker_threads';
import { UserError } from '../user-error.js';
import { createPasses, movable, type Task } from './passes.js';

const perform = await createPasses(workerData);

parentPort?.on('message', (task: Task) => {
  try {
    const result = perform(task);
    parentPort?.postMessage({ result }, movable(result));
  } catch (error) {
    if (!(error instanceof UserError)) throw error;
    parentPort?.postMessage({ userError: error.message });
  }
});
parentPort?.postMessage({ ready: true });
