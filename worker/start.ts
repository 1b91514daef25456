import type { Engine } from '../client/engine.js';
import { ping } from '../client/health.js';
import { abortable, settlesWithin } from '../common/abort.js';
import { retry } from '../common/retry.js';
import { isOutage } from '../contract/errors/outages.js';
import { DEFAULT_QUEUE } from '../contract/temporal/queues.js';
import { type Bundle, lastBundle } from './bundle/cache.js';
import type { WorkerOptions } from './options.js';
import type { PreparedApp } from './prepared-app.js';
import type { Logger } from './process/logger.js';
import type { WorkerResources } from './process/resources.js';
import { openCrashRecovery } from './steps/crash-recovery.js';
import { queuesToServe, servesOperations } from './steps/queues.js';
import { installRuntime } from './temporal-internals/runtime.js';
import { warnOfOldServer } from './temporal/server-version.js';
import { type Starting, startTemporalWorker, type Tuning } from './temporal/temporal-worker.js';
import { startTogether, type WorkerGroup } from './temporal/worker-group.js';

const CONNECT_AGAIN = { firstMs: 500, longestMs: 500 };
/** An outage may begin just after Temporal has responded. If only the worker's own connection keeps failing, that is an error. */
const CONNECT_TRIES = 5;
const HEAD_START_MS = 200;

/** A worker's options, with their defaults filled in. Aborting `signal` ends the start. */
export interface StartSettings extends WorkerOptions {
  logger: Logger;
  concurrency: number;
  identity: string;
  stopGraceMs?: number;
  tuning: Tuning;
  resources: WorkerResources;
  stopping: AbortSignal;
}

export interface Start {
  /** Resolves once the worker only has to be run. */
  done: Promise<{ worker: WorkerGroup; prepared: PreparedApp }>;
  /** Whether all is loaded and open, and only Temporal is missing. */
  awaitsTemporal(): boolean;
  /** Frees Temporal's worker and its connection, however far the start has got. */
  close(): Promise<void>;
}

/** Loads the app, opens its resources, waits for Temporal, and makes Temporal's worker. */
export function startUp(engine: Engine, settings: StartSettings): Start {
  const { app, logger, signal, tuning, metricsPort, metricsHost } = settings;
  let starting: Promise<Starting | undefined> | undefined;
  let awaitsTemporal = false;

  async function start(): Start['done'] {
    const runsOperations = servesOperations(settings);
    let hasRuntime = false;
    const recovery = await openCrashRecovery(engine);
    function startWith(bundle: Bundle, queue?: string): Promise<Starting> {
      signal?.throwIfAborted();
      // No earlier, since a runtime that never gets a connection keeps the process alive.
      if (!hasRuntime) installRuntime(logger, metricsPort, metricsHost);
      hasRuntime = true;
      const activityNamed: PreparedApp['activityNamed'] = (name) => prepared.activityNamed(name);
      return startTemporalWorker(engine, logger, bundle, activityNamed, tuning, recovery, queue);
    }

    // The sandbox takes as long to start as the rest does to load, so it starts first, on the last bundle if there is one.
    const guess = runsOperations && typeof app === 'string' ? lastBundle(app) : undefined;
    starting = guess === undefined ? undefined : startWith(guess).catch(() => undefined);
    if (starting) await settlesWithin(starting, HEAD_START_MS);

    const { prepareApp } = await import('./prepared-app.js');
    // Workers of other queues may be deployed at other times, so they leave the schedules alone.
    const skipsHousekeeping = settings.skipsHousekeeping || !runsOperations;
    const prepared = await prepareApp(engine, { ...settings, recovery, skipsHousekeeping }, () => codeSource);
    const { bundle } = prepared;
    const queues = await queuesToServe(engine, logger, prepared.app, settings);
    signal?.throwIfAborted();
    // A laptop that serves every queue may lack what some need, so there a queue's resources open on first use.
    await settings.resources.open(prepared.app.folder, signal, settings.servesEveryQueue ? undefined : queues);

    awaitsTemporal = true;
    await awaitTemporal(engine, logger, signal);
    awaitsTemporal = false;
    recovery.watch(logger, settings.stopping);
    await warnOfOldServer(engine, logger, signal);
    let started = await starting;
    // A wrong guess differs at most in its steps and their options, as an old worker's bundle does during a deploy.
    const isRight = started?.bundle.code === bundle.code && started.bundle.version === bundle.version;
    if (!started || !isRight || !(await started.worker.catch(() => undefined))) {
      starting = Promise.resolve(started?.close()).then(() => undefined);
      started = await starting;
    }
    let failures = 0;
    async function connectAll(): Promise<Starting> {
      if (failures > 0) await awaitTemporal(engine, logger, signal);
      const kept = failures === 0 ? started : undefined;
      const members = queues.map((queue) => (queue === DEFAULT_QUEUE && kept) || startWith(bundle, queue));
      const together = startTogether(members);
      starting = together;
      return together;
    }
    started = await retry(connectAll, {
      ...CONNECT_AGAIN,
      signal,
      shouldRetry: (error) => (error as Error).name === 'TransportError' && ++failures < CONNECT_TRIES,
    });
    const codeSource: Starting['codeSource'] = started.codeSource;
    const [worker] = await Promise.all([started.worker, prepared.codeSaved]);
    return { worker, prepared };
  }

  return {
    done: abortable(start(), signal),
    awaitsTemporal: () => awaitsTemporal,
    close: async () => (await starting?.catch(() => undefined))?.close(),
  };
}

function awaitTemporal(engine: Engine, logger: Logger, signal?: AbortSignal): Promise<void> {
  let lastLogged: string | undefined;
  return retry(() => ping(engine, signal), {
    ...CONNECT_AGAIN,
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
