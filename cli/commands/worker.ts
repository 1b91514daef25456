import { formatMs } from '../../contract/duration.js';
import { choosePort } from '../../local/server/ports.js';
import { appFolder } from '../app-folder.js';
import { loadEnvFile } from '../env/env-file.js';
import { stopSignal } from '../stop-signal.js';

interface Flags {
  concurrency: number;
  queue?: string[];
  processes?: number;
  drain: number;
  exitWhenIdle?: number;
  runFor?: number;
  pruneSchedules?: boolean;
  metricsPort?: number;
  healthPort?: number;
}

export async function worker(path: string, { processes, ...flags }: Flags): Promise<void> {
  const { signal } = stopSignal();
  const app = appFolder(path);
  loadEnvFile(app);
  const options = { ...flags, app, sinceMs: Math.floor(performance.timeOrigin) };
  const logger = (await import('../../worker/process/logger.js')).createLogger();

  let wasReady = false;
  function onReady(fields: Record<string, unknown>): void {
    wasReady = true;
    logger.info('The worker is ready.', { ...fields, queue: flags.queue?.join(','), pid: process.pid });
    signal.addEventListener('abort', () =>
      logger.info(`Stopping. Steps may go on for ${formatMs(flags.drain)}; a second signal exits at once.`),
    );
  }

  if (processes === undefined) {
    const metricsPort =
      flags.metricsPort === undefined ? undefined : await choosePort(flags.metricsPort, 'metrics', '--metrics-port');
    const { loadWorker } = await import('../../worker/process/load-worker.js');
    const { runUntilStopped } = await loadWorker(app);
    await runUntilStopped({ ...options, metricsPort, logger, signal }, (operations) =>
      onReady({ operations, metricsPort }),
    );
  } else {
    const { runProcesses } = await import('../../local/processes/processes.js');
    await runProcesses({ ...options, processes }, { log: logger, signal, onReady });
  }
  if (wasReady) logger.info('The worker has stopped.');
}
