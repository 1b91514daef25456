import { OutlastError } from '../contract/errors/outlast-error.js';
import { messageOf } from '../common/text.js';
import { abortable } from '../common/abort.js';
import { loadAppInHost } from './app/load.js';
import { createLogger } from './process/logger.js';
import type { WorkerOptions } from './options.js';
import { createWorker } from './worker.js';

/** A worker that `startWorker` runs in the background. Its failures are logged, so neither promise has to be awaited. */
export interface BackgroundWorker {
  /** Resolves once the worker takes work. It rejects if the worker fails, or is stopped, before that. */
  readonly ready: Promise<void>;
  /** Resolves once the worker has stopped and closed its resources. It rejects if the worker could not start, or failed later. */
  readonly finished: Promise<void>;
  /** Drains and closes the app's resources, or gives up starting. It never rejects, and may be called more than once. */
  stop(): Promise<void>;
}

/**
 * Starts a worker beside other code, such as a web server, and returns at once. The worker waits for Temporal in the
 * background. It handles no process signal, so call `stop()` when your process shuts down. Aborting `signal` does the same.
 *
 * @example
 * const worker = startWorker({ app: import.meta.dirname });
 * process.once('SIGTERM', () => server.close(() => worker.stop()));
 */
export function startWorker(options: WorkerOptions): BackgroundWorker {
  const { logger = createLogger() } = options;
  const sinceMs = Date.now();
  const stopping = new AbortController();
  const { signal } = stopping;
  const requestStop = (): void =>
    stopping.abort(new OutlastError('worker_stopping', 'The worker was stopped before it was ready.'));
  options.signal?.addEventListener('abort', requestStop);
  if (options.signal?.aborted) requestStop();

  // Given a folder, createWorker connects while it loads, and a stop could not interrupt that connection.
  const loading = typeof options.app === 'string' ? loadAppInHost(options.app) : Promise.resolve(options.app);
  const creating = abortable(loading, signal).then((app) =>
    createWorker({ ...options, app, logger, signal, sinceMs, limitsStop: true }),
  );
  const finished = creating
    .then(
      (worker) => {
        if (signal.aborted) return worker.stop();
        signal.addEventListener('abort', () => void worker.stop().catch(() => {}));
        logger.info('The worker is ready.', { operations: worker.app.operations.map(({ name }) => name).join(',') });
        return worker.run();
      },
      (error: unknown) => {
        if (error !== signal.reason) throw error;
      },
    )
    .finally(() => options.signal?.removeEventListener('abort', requestStop));
  const ready = creating.then(() => signal.throwIfAborted());
  ready.catch(() => {});
  const reported = finished.catch((error: unknown) =>
    logger.error(
      `The worker has failed: ${messageOf(error)}`,
      error instanceof OutlastError ? { fix: error.fix } : { error },
    ),
  );

  return {
    ready,
    finished,
    stop() {
      requestStop();
      return reported;
    },
  };
}
