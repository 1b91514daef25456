import { randomBytes } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import { LogKeeper } from '../activities/attempt/log-keeper.js';
import { closeEngine, openEngine } from '../client/engine.js';
import { ping } from '../client/health.js';
import { valuesOf } from '../client/resume/values.js';
import { formatMs, toMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { count, duration } from '../contract/options/rules.js';
import { abortable, delay, settlesWithin } from '../common/abort.js';
import { hasRefusedCredentials } from '../contract/errors/outages.js';
import { waitOutOutages } from '../storage/outages.js';
import { openStorage } from '../storage/storage.js';
import type { App } from './app/load.js';
import { type HealthMonitor, monitorHealth } from './health/monitor.js';
import { setV8Flags } from './process/v8-flags.js';
import { createLogger } from './process/logger.js';
import type { WorkerOptions } from './options.js';
import { workerResources } from './process/resources.js';
import { type Start, startUp } from './start.js';
import { keepsLogs } from './steps/keep-logs.js';
import { stopPlan } from './stop-plan.js';
import { watchIdle } from './temporal/temporal-worker.js';

/** A worker from `createWorker`, which runs an app's operations and steps. */
export interface Worker {
  /** The app that the worker loaded. */
  readonly app: App;
  /** Takes work until the worker is stopped. Waits out Temporal's outages, but rejects if the credentials stay refused. */
  run(): Promise<void>;
  /** Takes no new work, drains, closes the app's resources, and resolves when `run()` does. */
  stop(): Promise<void>;
}

/** The time after the drain in which aborted steps must end and be reported to Temporal. */
const SHUTDOWN_MS = 10_000;
/** How long a stop waits for the steps' last lines to be stored. */
const FLUSH_LOGS_MS = 2000;

/**
 * Loads and bundles the app, opens its resources, and waits for Temporal to respond. If the app has an error or a resource
 * fails to open, the promise rejects with the name of the file. It also rejects if Temporal refuses the credentials.
 *
 * @example
 * const worker = await createWorker({ app: '.' });
 * process.once('SIGTERM', () => void worker.stop());
 * await worker.run();
 */
export async function createWorker(options: WorkerOptions): Promise<Worker> {
  const { concurrency = 100, drain = '20s', exitWhenIdle, logger = createLogger(), workerOptions = {} } = options;
  const { runFor, sinceMs = Date.now(), supervisor } = options;
  count(1)(concurrency, { owner: 'the worker', path: ['concurrency'] });
  if (options.healthPort !== undefined) count(0)(options.healthPort, { owner: 'the worker', path: ['healthPort'] });
  if (runFor !== undefined) duration(1000)(runFor, { owner: 'the worker', path: ['runFor'] });
  const wantedDrainMs = toMs(drain, 'The drain');
  const plan = runFor === undefined ? undefined : stopPlan(toMs(runFor), wantedDrainMs);
  const drainMs = plan?.drainMs ?? wantedDrainMs;
  const msUntil = (atMs = Infinity): number => Math.max(0, sinceMs + atMs - Date.now());
  const idleMs = exitWhenIdle === undefined ? undefined : toMs(exitWhenIdle, 'The idle time');
  const hasKeeper = keepsLogs(options);

  const engine = openEngine(options);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const retryStore = waitOutOutages(logger, stopping.signal);
  engine.storage.store = openStorage(engine.storage.store.location, engine.namespace, retryStore).store;
  const logKeeper = hasKeeper ? new LogKeeper(valuesOf(engine), logger) : undefined;

  // A restarted container repeats its process ids, and a worker must not take its own work for its predecessor's.
  const identity = workerOptions.identity ?? `${process.pid}@${hostname()}#${randomBytes(3).toString('hex')}`;
  const slots = workerOptions.tuner ? undefined : concurrency;
  const tuning = { identity, maxConcurrentActivityTaskExecutions: slots, shutdownGraceTime: drainMs, ...workerOptions };
  const resources = workerResources(logger);
  let health: HealthMonitor | undefined;
  let start: Start | undefined;
  const close = (): Promise<unknown> => Promise.all([closeEngine(engine), start?.close()]);

  const timeUp = new AbortController();
  if (plan) {
    delay(msUntil(plan.stopAtMs), stopping.signal).then(
      () => timeUp.abort(startTooSlow(plan.stopAtMs, start?.awaitsTemporal())),
      () => {},
    );
  }

  /** Waits for what is closing, for as long as `runFor` allows. */
  async function finish(closing: Promise<unknown>): Promise<void> {
    if (!plan || (await settlesWithin(closing, msUntil(plan.endAtMs)))) await closing.finally(health?.close);
    else {
      health?.close();
      logger.warn("The worker's time is up, so it no longer waits for its resources and connections to close.");
    }
  }

  async function begin(): Start['done'] {
    health = await monitorHealth(engine, logger, options.healthPort, supervisor?.onState);
    const signal = AbortSignal.any([timeUp.signal, ...(options.signal ? [options.signal] : [])]);
    const own = { logger, concurrency, identity, tuning, resources, signal, logKeeper, stopGraceMs: plan?.graceMs };
    start = startUp(engine, { ...options, ...own, stopping: stopping.signal });
    return start.done;
  }
  const { worker, prepared } = await begin().catch(async (error: unknown) => {
    stopping.abort();
    await finish(Promise.all([close(), resources.abandon()]));
    throw error;
  });

  // No earlier: once a flag has changed, Node compiles its own modules afresh, in every new thread.
  if (options.ownsProcess) setV8Flags();

  async function work(): Promise<void> {
    const working = worker.run();
    health?.working(stopping.signal);
    const onIdle = supervisor?.onIdle ?? stopSoon;
    const idleWatch = idleMs === undefined ? undefined : watchIdle(worker, idleMs, onIdle);
    const maintenance = prepared.runMaintenance(stopping.signal);
    let ended = true;
    let limitMs: number;
    try {
      await abortable(working, stopping.signal).catch(() => {});
      limitMs = Math.min(options.limitsStop ? drainMs + SHUTDOWN_MS : Infinity, msUntil(plan?.giveUpAtMs));
      ended = await settlesWithin(working, limitMs);
      if (ended) await working;
    } catch (error) {
      // Temporal's worker gives up after about a minute of refused credentials, with an error that does not say so.
      const refusal: unknown = await ping(engine).catch((reason: unknown) => reason);
      throw hasRefusedCredentials(refusal) ? refusal : error;
    } finally {
      stopping.abort();
      clearInterval(idleWatch);
      // Temporal's connection cannot be closed while its worker is still trying to report.
      if (!ended) working.finally(close).catch(() => {});
      const background = Promise.all([maintenance, logKeeper?.flush(FLUSH_LOGS_MS)]);
      await finish(background.then(() => (ended ? close() : closeEngine(engine))).finally(resources.close));
    }
    if (!ended) throw stopTooSlow(limitMs);
  }

  let running: Promise<void> | undefined;
  const run = (): Promise<void> => (running ??= work());
  function stop(): Promise<void> {
    const stopped = run();
    stopping.abort();
    if (worker.getState() === 'RUNNING') worker.shutdown();
    return stopped;
  }
  /** An error goes to whoever has called `run`. */
  function stopSoon(): void {
    stop().catch(() => {});
  }
  timeUp.signal.addEventListener('abort', () => {
    logger.info(`The worker's time is nearly up. Steps may go on for ${formatMs(drainMs)}, and are then handed over.`);
    stopSoon();
  });
  return { app: prepared.app, run, stop };
}

function startTooSlow(afterMs: number, awaitsTemporal = false): OutlastError {
  const [code, doing, fix] = awaitsTemporal
    ? ([
        'unavailable',
        'waiting for Temporal',
        'Check that Temporal is up, and that TEMPORAL_ADDRESS names it.',
      ] as const)
    : ([
        'invalid_option',
        'starting',
        'Give it a longer --run-for (runFor), or make the app quicker to load.',
      ] as const);
  return new OutlastError(code, `The worker was still ${doing} after ${formatMs(afterMs)}, when it had to stop.`, {
    fix,
  });
}

function stopTooSlow(afterMs: number): OutlastError {
  return new OutlastError(
    'worker_lost',
    `The worker had not stopped after ${formatMs(afterMs)}, so it gives up waiting.`,
    {
      fix: 'Check that Temporal is up, and that each step ends when ctx.signal is aborted. The next worker resumes them.',
    },
  );
}
