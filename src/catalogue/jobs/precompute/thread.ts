/** The entry point of the worker thread. It answers its tasks in order. */
import { on } from 'node:events';
import { type MessagePort, parentPort } from 'node:worker_threads';
import { precompute } from './compute.js';

const port = parentPort as MessagePort;
for await (const [task] of on(port, 'message')) port.postMessage(await precompute(task));
