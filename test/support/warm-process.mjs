// Runs the built command again and again in one process, since loading its modules costs far more than most runs.
// A run ends as a process does: when nothing is left to do, or by `process.exit`. See warm.ts for the other side.
import { Readable } from 'node:stream';
import { pathToFileURL } from 'node:url';

const [main, endMark] = process.argv.slice(2);
const { exit } = process;
const { setTimeout } = globalThis;
const SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'];
const ignore = () => {};
const busyHandles = () => process.getActiveResourcesInfo().filter((kind) => kind !== 'PipeWrap');
let timers = [];
let deadline;
let runs = 0;

for (const emitter of [process, process.stdout, process.stderr]) emitter.setMaxListeners(0);

// The program tidies up on 'exit', which each run must see. Libraries shut down for good on it, so theirs wait.
const tidyUps = new Set();
process.on('newListener', (event, listener) => {
  if (event !== 'exit') return;
  const caller = new Error().stack.split('\n').find((line, index) => index > 1 && !line.includes('(node:'));
  if (caller?.includes(new URL('..', pathToFileURL(main)).href)) tidyUps.add(listener);
});

globalThis.setTimeout = (...args) => {
  timers.push(setTimeout(...args));
  return timers.at(-1);
};

process.exit = (status = process.exitCode) => {
  process.exitCode = status;
  // Work that a failure cuts short must not go on, so then the process really ends.
  if (status && busyHandles().length > 0) exit(status);
  for (const timer of timers) if (timer.hasRef()) clearTimeout(timer);
  deadline = setTimeout(exit, 1000, status).unref();
};

process.on('beforeExit', () => {
  clearTimeout(deadline);
  for (const listener of process.listeners('exit')) if (tidyUps.has(listener)) listener(process.exitCode);
  process.removeAllListeners('uncaughtException');
  // A signal for the run that has just ended must not end a process that the next run counts on.
  for (const signal of SIGNALS) {
    const ofTheRun = process.listeners(signal);
    process.on(signal, ignore);
    for (const listener of ofTheRun) process.off(signal, listener);
  }
  for (const stream of [process.stdout, process.stderr]) stream.write(`${endMark}${process.exitCode ?? 0}\n`);
  process.channel.ref();
});

process.on('disconnect', () => exit());

process.on('message', ({ args, cwd, env, input }) => {
  process.channel.unref();
  for (const signal of SIGNALS) process.off(signal, ignore);
  process.exitCode = undefined;
  timers = [];
  process.argv = [process.execPath, main, ...args];
  process.chdir(cwd);
  for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
  Object.assign(process.env, env);
  const stdin = Readable.from(input?.length ? [Buffer.from(input)] : [], { objectMode: false });
  Object.defineProperty(process, 'stdin', { value: stdin, configurable: true });

  // Node ends with status 13 when a program still waits and nothing is left to wake it.
  const stuck = () => exit(process.exitCode ?? 13);
  process.prependListener('beforeExit', stuck);
  import(`${pathToFileURL(main)}?run=${runs++}`).then(() => process.off('beforeExit', stuck));
});
