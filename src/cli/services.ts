/** The two commands that run until they are stopped. */
import { basename, extname } from 'node:path';
import { destination, type Logger, pino, stdTimeFunctions } from 'pino';
import { BackgroundTasks } from '../catalogue/jobs/background-tasks.js';
import type { Outcome, PipelineFor } from '../catalogue/jobs/job.js';
import { secretOf } from '../common/secret.js';
import { UserError } from '../common/user-error.js';
import { Metrics } from '../http/metrics.js';
import { HEALTH_ROUTES } from '../http/routes/health.js';
import { createServer, listen } from '../http/server.js';
import type { Service } from '../http/service.js';
import type { Pipeline } from '../pipeline/pipeline.js';
import { presetNames } from '../pipeline/spec/presets.js';
import type { Connection } from '../queue/connection.js';
import type { RemoteJobs } from '../queue/remote-jobs.js';
import type { ServiceFlags } from './catalogue-command.js';
import { catalogueNameIn, isRedis, type OpenState, openState } from './open-state.js';
import { pipelineOf, type ReadingFlags } from './reading.js';

const STOP_SECONDS = 25;

/** `given` are the flags without the options of the pipeline file, which must not reach the presets. */
export async function serve(
  flags: ServiceFlags & { port: number; maxBacklog: number },
  given: ReadingFlags,
): Promise<void> {
  const { service, background, state } = await prepare(flags, given, 'fail', flags.maxBacklog);
  const app = createServer(service);
  const url = await listen(app, flags.host, flags.port, service.credentials);
  background.start({ maintain: !state.jobs.remote });
  stopOnSignal(service.log, [() => app.close(), () => background.stop(), () => state.close()]);
  service.log.info({ url }, 'listening');
}

export async function work(flags: ServiceFlags & { lock: number }, given: ReadingFlags): Promise<void> {
  if (!isRedis(flags.state))
    throw new UserError('A worker needs --state redis://…. With a folder, ingest serve does all the work.');
  const { startWorker } = await import('../queue/worker.js');
  const { service, background, state, onOutcome } = await prepare(flags, given, 'wait', 0);
  const app = createServer(service, HEALTH_ROUTES);
  const url = flags.port === undefined ? undefined : await listen(app, flags.host, flags.port, service.credentials);
  const queue = { store: state.store, jobs: state.jobs as RemoteJobs, connection: state.connection as Connection };
  const worker = startWorker({ ...service, ...queue, lockSeconds: flags.lock, onOutcome });
  background.start({ maintain: true });
  stopOnSignal(service.log, [() => worker.close(), () => background.stop(), () => app.close(), () => state.close()]);
  await worker.waitUntilReady();
  service.log.info({ url }, 'working');
}

interface Prepared {
  service: Service;
  state: OpenState;
  background: BackgroundTasks;
  onOutcome(outcome: Outcome): void;
}

async function prepare(
  flags: ServiceFlags,
  given: ReadingFlags,
  whenDown: 'fail' | 'wait',
  maxBacklog: number,
): Promise<Prepared> {
  const log = pino(
    { level: flags.logLevel, timestamp: stdTimeFunctions.isoTime, formatters: { level: (level) => ({ level }) } },
    destination({ fd: 2, sync: true }),
  );
  const defaults = catalogueNameIn(flags);
  const credentials = { token: secretOf('INGEST_TOKEN'), secret: secretOf('INGEST_SECRET') };
  const pipelineFor = knownPipelines(given);
  const { settings } = (await pipelineFor(undefined, defaults.language)) as Pipeline;
  const metrics = new Metrics();
  const onOutcome = (outcome: Outcome): void => {
    metrics.countOutcome(outcome);
    background.wake();
  };
  const state = await openState(flags.state, {
    create: true,
    whenDown,
    warn: (message) => log.warn(message),
    onOutcome,
  });
  if (state.connection) logOutages(state.connection, log);
  const background = new BackgroundTasks(state, await state.openTargets(flags, settings), log);
  return {
    service: { state, defaults, pipelineFor, credentials, maxBacklog, metrics, log },
    state,
    background,
    onOutcome,
  };
}

/** The service's own pipeline, also by its file's bare name, and the presets. A caller can never name another file. */
function knownPipelines(flags: ReadingFlags): PipelineFor {
  const own = flags.pipeline;
  const ownNames = own === undefined ? [] : [own, basename(own), basename(own, extname(own))];
  const loaded = new Map<string, Pipeline>();
  return async (name, language) => {
    const isOwn = name === undefined || ownNames.includes(name);
    if (!isOwn && !presetNames().includes(name)) return undefined;
    const chosen = { ...flags, language, pipeline: isOwn ? own : name };
    const key = `${language} ${chosen.pipeline}`;
    if (!loaded.has(key)) loaded.set(key, await pipelineOf(chosen));
    return loaded.get(key);
  };
}

function logOutages({ redis, address }: Connection, log: Logger): void {
  let down = false;
  redis.on('reconnecting', () => {
    if (!down) log.error({ address }, 'lost the connection to Redis; will reconnect');
    down = true;
  });
  redis.on('ready', () => {
    log.info({ address }, 'connected to Redis again');
    down = false;
  });
}

/** A second signal, or a step that hangs, ends the process at once. Nothing that was answered is lost by that. */
function stopOnSignal(log: Logger, steps: (() => Promise<unknown>)[]): void {
  let stopping = false;
  const giveUp = (): never => {
    log.error('stopped before the work in hand was done');
    process.exit(2);
  };
  const stop = async (): Promise<void> => {
    if (stopping) giveUp();
    stopping = true;
    log.info('stopping');
    setTimeout(giveUp, STOP_SECONDS * 1000);
    for (const step of steps) await step();
    log.info('stopped');
    process.exit(0);
  };
  for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, stop);
}
