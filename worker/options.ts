import type { ConnectionSettings } from '../client/engine.js';
import type { Duration } from '../contract/duration.js';
import type { App } from './app/load.js';
import type { Logger } from './process/logger.js';
import type { ReplaceStep } from './steps/runnable-steps.js';
import type { Tuning } from './temporal/temporal-worker.js';

/** The options of `createWorker` and `startWorker`. */
export interface WorkerOptions extends ConnectionSettings {
  /** The folder that holds `activities/` or `src/activities/`, or what `loadApp` returned for it. */
  app: string | App;
  /**
   * How many steps the worker runs at once.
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
   * Receives the log lines of the worker and of the app.
   * @default createLogger()
   */
  logger?: Logger;
  /** @internal For a process of Outlast's own, where the worker may set V8's flags and register module hooks. */
  ownsProcess?: boolean;
  /** @internal Makes `run()` reject, with its resources closed, if the worker has not stopped 10 s after its drain. */
  limitsStop?: boolean;
  /** @internal For `dev`, which builds again after every save. */
  incrementalBuilds?: boolean;
  /** @internal For a process of `--processes` that leaves the schedules and the sweep to another. */
  skipsHousekeeping?: boolean;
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
