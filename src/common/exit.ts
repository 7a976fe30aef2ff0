/**
 * A process hangs if it exits while LMDB's thread waits for it in the middle of a write, and it keeps the folder's lock.
 * So an exit lets such steps end, and no new one begins.
 */
const steps = new Set<Promise<unknown>>();
let isExiting = false;

export function withoutExit<T>(step: () => Promise<T>): Promise<T> {
  if (isExiting) return new Promise(() => {});
  const running = step().finally(() => steps.delete(running));
  steps.add(running);
  return running;
}

export function exitAfterSteps(status: number): void {
  isExiting = true;
  if (steps.size === 0) process.exit(status);
  Promise.allSettled(steps).then(() => process.exit(status));
}
