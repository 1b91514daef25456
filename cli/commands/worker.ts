import { closeResources } from '../../activities/resources/lifecycle.js';
import { formatMs } from '../../contract/duration.js';
import { choosePort } from '../../local/server/ports.js';
import { appFolder } from '../app-folder.js';
import { loadEnvFile } from '../env/env-file.js';
import { stopSignal } from '../stop-signal.js';

interface Flags {
  concurrency: number;
  drain: number;
  exitWhenIdle?: number;
  pruneSchedules?: boolean;
  metricsPort?: number;
}

export async function worker(path: string, flags: Flags): Promise<void> {
  const { signal, requested } = stopSignal();
  const app = appFolder(path);
  loadEnvFile(app);
  const metricsPort =
    flags.metricsPort === undefined ? undefined : await choosePort(flags.metricsPort, 'metrics', '--metrics-port');

  const [{ createLogger }, { createWorker }] = await Promise.all([
    import('../../worker/process/logger.js'),
    import('../../worker/worker.js'),
  ]);
  const logger = createLogger();
  const making = createWorker({ ...flags, app, metricsPort, logger, signal, ownsProcess: true, limitsStop: true });
  const made = await Promise.race([requested, making]);
  // The start may be waiting for something that cannot be interrupted, so only its resources are waited for.
  if (!made) return closeResources(logger);

  const running = made.run();
  const operations = made.app.operations.map(({ name }) => name).join(',');
  logger.info('The worker is ready.', { operations, pid: process.pid, metricsPort });
  await Promise.race([running, requested]);
  if (signal.aborted) {
    logger.info(`Stopping. Steps may go on for ${formatMs(flags.drain)}; a second signal exits at once.`);
    await made.stop();
  }
  logger.info('The worker has stopped.');
}
