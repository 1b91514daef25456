import type { LogKeeper } from '../activities/attempt/log-keeper.js';
import type { ConnectionSettings } from '../client/engine.js';
import type { Duration } from '../contract/duration.js';
import type { App } from './app/load.js';
import type { WorkerState } from './health/probes.js';
import type { MeteringOptions } from './metering/options.js';
import type { Logger } from './process/logger.js';
import type { ReplaceStep } from './steps/runnable-steps.js';
import type { Tuning } from './temporal/temporal-worker.js';

/** The options of `createWorker` and `startWorker`. */
export interface WorkerOptions extends ConnectionSettings, MeteringOptions {
  /** The folder that holds `activities/` or `src/activities/`, or what `loadApp` returned for it. */
  app: string | App;
  /**
   * The queue whose steps the worker runs, or several. Operations, and steps that name no queue, are in `'default'`.
   * @default 'default'
   */
  queue?: string | string[];
  /**
   * How many steps the worker runs at once, for each of its queues.
   * @default 100
   */
  concurrency?: number;
  /**
   * On `stop()`, how long running steps may continue. Then they are aborted, and another worker resumes each from its checkpoint.
   * @default '20s'
   */
  drain?: Duration;
  /**
   * Stops the worker once it has been idle for this long. Runs that are sleeping or waiting do not keep it busy.
   * @default the worker never stops by itself
   */
  exitWhenIdle?: Duration;
  /**
   * Stops the worker in time for `run()` to settle within this long of its creation, as a serverless function needs. Running
   * steps are handed over with their checkpoints, and use up no attempt. `drain` is cut to a fifth of this time.
   * @default the worker never stops by itself
   */
  runFor?: Duration;
  /**
   * The URL at which third parties reach the HTTP API, for the callbacks of runs that were not started through it.
   * @default OUTLAST_PUBLIC_URL
   */
  publicUrl?: string;
  /**
   * The secret that signs webhooks: `whsec_` followed by base64.
   * @default OUTLAST_WEBHOOK_SECRET
   */
  webhookSecret?: string;
  /**
   * A second secret that signs each webhook too, while you rotate `webhookSecret`.
   * @default OUTLAST_WEBHOOK_SECRET_FALLBACK, if the secret is OUTLAST_WEBHOOK_SECRET's
   */
  webhookSecretFallback?: string;
  /**
   * Removes the app's schedules that are no longer in its code. Otherwise the worker only logs a warning about them.
   * @default false
   */
  pruneSchedules?: boolean;
  /**
   * The port that serves Prometheus metrics at `/metrics`, on every network interface.
   * @default no metrics are served
   */
  metricsPort?: number;
  /**
   * The port that serves `/livez` and `/readyz`, on every network interface, from the worker's start until it has stopped.
   * @default no health checks are served
   */
  healthPort?: number;
  /**
   * Receives the log lines of the worker and of the app.
   * @default createLogger()
   */
  logger?: Logger;
  /**
   * Also keeps each step's `ctx.log` lines in storage, where the console and `client.inspect` find them. That costs a
   * few requests to the storage for each attempt that logs.
   * @default OUTLAST_KEEP_LOGS, else true in `outlast dev` and in a test app, and false elsewhere
   */
  keepLogs?: boolean;
  /** @internal For a process of Outlast's own, where the worker may set V8's flags and register module hooks. */
  ownsProcess?: boolean;
  /** @internal Makes `run()` reject, with its resources closed, if the worker has not stopped 10 s after its drain. */
  limitsStop?: boolean;
  /** @internal For `dev`, which builds again after every save. */
  incrementalBuilds?: boolean;
  /** @internal For a process of `--processes` that leaves the schedules and the sweep to another. */
  skipsHousekeeping?: boolean;
  /** @internal For a process of `--processes`, whose parent serves the metrics. */
  metricsHost?: string;
  /** @internal For a process of `--processes`. Its parent serves the health checks, and stops it when all are idle. */
  supervisor?: { onState(state: WorkerState): void; onIdle(isIdle: boolean): void };
  /** @internal The time from which `runFor` counts, if the worker's start began before `createWorker`. */
  sinceMs?: number;
  /** @internal For `dev` and `createTestApp`, in place of `queue`. Such a worker also keeps logs by default. */
  servesEveryQueue?: boolean;
  /** @internal What `createWorker` opens for `keepLogs`. */
  logKeeper?: LogKeeper;
  /** @internal For `createTestApp`. */
  replaceStep?: ReplaceStep;
  /**
   * Aborting it ends the wait for Temporal to come up. With `startWorker`, aborting it also stops the worker.
   * @default the worker waits without a limit
   */
  signal?: AbortSignal;
  /**
   * Options for Temporal's `Worker`, such as interceptors, sinks, cache size and bundler options. They override Outlast's.
   * @default {}
   */
  workerOptions?: Tuning;
}
