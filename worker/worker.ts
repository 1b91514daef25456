import { setMaxListeners } from 'node:events';
import { hostname } from 'node:os';
import type { Worker as TemporalWorker } from '@temporalio/worker';
import { closeEngine, type Engine, openEngine } from '../client/engine.js';
import { ping } from '../client/health.js';
import { formatMs, toMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { count } from '../contract/options/rules.js';
import { abortable, settlesWithin } from '../common/abort.js';
import { retry } from '../common/retry.js';
import { hasRefusedCredentials, isOutage } from '../contract/errors/outages.js';
import { waitOutOutages } from '../storage/outages.js';
import { openStorage } from '../storage/storage.js';
import type { App } from './app/load.js';
import { type Bundle, lastBundle } from './bundle/cache.js';
import type { PreparedApp } from './prepared-app.js';
import { setV8Flags } from './process/v8-flags.js';
import { createLogger, type Logger } from './process/logger.js';
import type { WorkerOptions } from './options.js';
import { workerResources } from './process/resources.js';
import { type CrashRecovery, openCrashRecovery } from './steps/crash-recovery.js';
import { installRuntime } from './temporal-internals/runtime.js';
import { warnOfOldServer } from './temporal/server-version.js';
import { type Starting, startTemporalWorker, whenIdle } from './temporal/temporal-worker.js';

/** A worker from `createWorker`, which runs an app's operations and steps. */
export interface Worker {
  /** The app that the worker loaded. */
  readonly app: App;
  /** Takes work until the worker is stopped. Waits out Temporal's outages, but rejects if the credentials stay refused. */
  run(): Promise<void>;
  /** Takes no new work, drains, closes the app's resources, and resolves when `run()` does. */
  stop(): Promise<void>;
}

const CONNECT_AGAIN_MS = 500;
const HEAD_START_MS = 200;
/** The time after the drain in which aborted steps must end and be reported to Temporal. */
const SHUTDOWN_MS = 10_000;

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
  count(1)(concurrency, { owner: 'the worker', path: ['concurrency'] });
  const drainMs = toMs(drain, 'The drain');
  const idleMs = exitWhenIdle === undefined ? undefined : toMs(exitWhenIdle, 'The idle time');
  if (options.ownsProcess) setV8Flags();

  const engine = openEngine(options);
  const stopping = new AbortController();
  setMaxListeners(0, stopping.signal);
  const retryStore = waitOutOutages(logger, stopping.signal);
  engine.storage.store = openStorage(engine.storage.store.location, engine.namespace, retryStore).store;

  let prepared: PreparedApp;
  const identity = workerOptions.identity ?? `${process.pid}@${hostname()}`;
  const slots = workerOptions.tuner ? undefined : concurrency;
  const tuning = { identity, maxConcurrentActivityTaskExecutions: slots, shutdownGraceTime: drainMs, ...workerOptions };
  let starting: Promise<Starting | undefined> | undefined;
  function startWith(bundle: Bundle): Promise<Starting> {
    // No earlier, since a runtime that never gets a connection keeps the process alive.
    if (!starting) installRuntime(logger, options.metricsPort);
    return startTemporalWorker(engine, logger, bundle, (name) => prepared.activityNamed(name), tuning);
  }
  async function close(): Promise<void> {
    await Promise.all([
      closeEngine(engine),
      starting?.then(
        (started) => started?.close(),
        () => {},
      ),
    ]);
  }

  const resources = workerResources(logger);
  let recovery: CrashRecovery;
  let worker: TemporalWorker;
  let codeSource: Starting['codeSource'];
  try {
    // The sandbox takes as long to start as the rest does to load, so it starts first, on the last bundle if there is one.
    const guess = typeof options.app === 'string' ? lastBundle(options.app) : undefined;
    starting = guess === undefined ? undefined : startWith(guess).catch(() => undefined);
    if (starting) await settlesWithin(starting, HEAD_START_MS);

    const { prepareApp } = await import('./prepared-app.js');
    const settings = { ...options, logger, concurrency, identity, recovery: await openCrashRecovery(engine) };
    prepared = await prepareApp(engine, settings, () => codeSource);
    recovery = settings.recovery;
    const { bundle } = prepared;
    await resources.open(prepared.app.folder, options.signal);

    await awaitTemporal(engine, logger, options.signal);
    await warnOfOldServer(engine, logger, options.signal);
    let started = await starting;
    // A wrong guess differs at most in its steps and their options, as an old worker's bundle does during a deploy.
    const isRight = started?.bundle.code === bundle.code && started.bundle.version === bundle.version;
    if (!started || !isRight || !(await started.worker.catch(() => undefined))) {
      await started?.close();
      started = await (starting = startWith(bundle));
    }
    codeSource = started.codeSource;
    [worker] = await Promise.all([started.worker, prepared.codeSaved]);
  } catch (error) {
    await Promise.all([close(), resources.abandon()]);
    throw error;
  }

  async function work(): Promise<void> {
    const working = worker.run();
    recovery.releaseDead().then(
      (count) => count > 0 && logger.info(`Resuming ${count} step${count === 1 ? '' : 's'} of a worker that died.`),
      () => {},
    );
    const idleWatch = idleMs === undefined ? undefined : whenIdle(worker, idleMs, () => void stop());
    const maintenance = prepared.runMaintenance(stopping.signal);
    const limitMs = drainMs + SHUTDOWN_MS;
    let ended = true;
    try {
      ended = !options.limitsStop || (await endsInTime(working, stopping.signal, limitMs));
      if (ended) await working;
    } catch (error) {
      // Temporal's worker gives up after about a minute of refused credentials, with an error that does not say so.
      const refusal: unknown = await ping(engine).catch((reason: unknown) => reason);
      throw hasRefusedCredentials(refusal) ? refusal : error;
    } finally {
      stopping.abort();
      await maintenance;
      clearInterval(idleWatch);
      // Temporal's connection cannot be closed while its worker is still trying to report.
      if (!ended) working.finally(close).catch(() => {});
      await (ended ? close() : closeEngine(engine)).finally(resources.close);
    }
    if (ended) return;
    throw new OutlastError(
      'worker_lost',
      `The worker had not stopped after ${formatMs(limitMs)}, so it gives up waiting.`,
      {
        fix: 'Check that Temporal is up, and that each step ends when ctx.signal is aborted. The next worker resumes them.',
      },
    );
  }

  let running: Promise<void> | undefined;
  const run = (): Promise<void> => (running ??= work());
  function stop(): Promise<void> {
    const stopped = run();
    stopping.abort();
    if (worker.getState() === 'RUNNING') worker.shutdown();
    return stopped;
  }
  return { app: prepared.app, run, stop };
}

/** Whether the work ends before `stopping` is aborted, or within the limit after that. */
async function endsInTime(working: Promise<void>, stopping: AbortSignal, limitMs: number): Promise<boolean> {
  await abortable(working, stopping).catch(() => {});
  return settlesWithin(working, limitMs);
}

function awaitTemporal(engine: Engine, logger: Logger, signal?: AbortSignal): Promise<void> {
  let lastLogged: string | undefined;
  return retry(() => ping(engine, signal), {
    firstMs: CONNECT_AGAIN_MS,
    longestMs: CONNECT_AGAIN_MS,
    signal,
    shouldRetry(error) {
      if (!isOutage(error)) return false;
      if (lastLogged !== error.message)
        logger.warn(`${error.message} The worker is waiting for it.`, { fix: error.fix });
      lastLogged = error.message;
      return true;
    },
  });
}
