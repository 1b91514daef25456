import type { ConnectionSettings } from '../client/engine.js';
import type { Duration } from '../contract/duration.js';
import type { App } from './app/load.js';
import type { Logger } from './logger.js';
import type { ReplaceStep } from './steps/runnable-steps.js';
import type { Tuning } from './temporal-worker.js';

export interface WorkerOptions extends ConnectionSettings {
  /** The folder that holds `activities/` or `src/activities/`, or what `loadApp` returned for it. */
  app: string | App;
  /**
   * Steps at once.
   * @default 100
   */
  concurrency?: number;
  /**
   * On `stop()`, how long steps may go on. Then they are aborted, and another worker resumes each from its checkpoint.
   * @default '20s'
   */
  drain?: Duration;
  /** Stops once there has been nothing to do for this long. Sleeping and waiting runs count as nothing. */
  exitWhenIdle?: Duration;
  /**
   * Where third parties reach the HTTP API, for the callbacks of runs that were not started through it.
   * @default OUTLAST_PUBLIC_URL
   */
  publicUrl?: string;
  /**
   * Signs webhooks: `whsec_` and base64.
   * @default OUTLAST_WEBHOOK_SECRET
   */
  webhookSecret?: string;
  /** Removes the app's schedules that are no longer in its code. Without it, they are only warned about. */
  pruneSchedules?: boolean;
  /** Serves Prometheus metrics at `/metrics`, on every interface. */
  metricsPort?: number;
  /** @default createLogger() */
  logger?: Logger;
  /** @internal For a process of Outlast's own, where the worker may set V8's flags and register module hooks. */
  ownsProcess?: boolean;
  /** @internal Makes `run()` reject, with its resources closed, if the worker has not stopped 10 s after its drain. */
  limitsStop?: boolean;
  /** @internal For `dev`, which builds again after every save. */
  incrementalBuilds?: boolean;
  /** @internal For `createTestApp`. */
  replaceStep?: ReplaceStep;
  /** Gives up waiting for Temporal to come up. */
  signal?: AbortSignal;
  /** Passed to Temporal's `Worker`, over Outlast's choices: interceptors, sinks, cache size, bundler options. */
  workerOptions?: Tuning;
}
