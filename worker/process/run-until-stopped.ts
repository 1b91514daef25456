import { closeResources } from '../../activities/resources/lifecycle.js';
import type { WorkerOptions } from '../options.js';
import { createWorker } from '../worker.js';
import type { Logger } from './logger.js';

/** Runs a worker that has the process to itself, until it ends or `signal` aborts. */
export async function runUntilStopped(
  options: WorkerOptions & { logger: Logger; signal: AbortSignal },
  onReady: (operations: string) => void,
): Promise<void> {
  const { logger, signal } = options;
  const requested = new Promise<void>((resolve) =>
    signal.aborted ? resolve() : signal.addEventListener('abort', () => resolve()),
  );
  const making = createWorker({ ...options, ownsProcess: true, limitsStop: true });
  const made = await Promise.race([requested, making]);
  // The start may be waiting for something that cannot be interrupted, so only its resources are waited for.
  if (!made) return closeResources(logger);

  const running = made.run();
  onReady(made.app.operations.map(({ name }) => name).join(','));
  await Promise.race([running, requested]);
  await made.stop();
}
