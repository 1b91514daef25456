import { formatMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors.js';
import { delay } from '../../contract/waiting/abort.js';
import { choosePort } from '../../local/server/ports.js';
import { appFolder } from '../app-folder.js';
import { loadEnvFile } from '../env-file.js';
import { stopSignal } from '../stop-signal.js';

interface Flags {
  concurrency: number;
  drain: number;
  exitWhenIdle?: number;
  pruneSchedules?: boolean;
  metricsPort?: number;
}

/** After the drain, for aborted steps to end and for Temporal to hear of it. */
const WIND_UP_MS = 10_000;

export async function worker(path: string, flags: Flags): Promise<void> {
  const { signal, requested } = stopSignal();
  const app = appFolder(path);
  loadEnvFile(app);
  const metricsPort =
    flags.metricsPort === undefined ? undefined : await choosePort(flags.metricsPort, 'metrics', '--metrics-port');

  const [{ createLogger }, { createWorker }] = await Promise.all([
    import('../../worker/logger.js'),
    import('../../worker/worker.js'),
  ]);
  const logger = createLogger();
  const made = await Promise.race([
    requested,
    createWorker({ ...flags, app, metricsPort, logger, signal, ownsProcess: true }),
  ]);
  if (!made) return;

  const running = made.run();
  const operations = made.app.operations.map(({ name }) => name).join(',');
  logger.info('The worker is ready.', { operations, pid: process.pid, metricsPort });
  await Promise.race([running, requested]);
  if (signal.aborted) {
    logger.info(`Stopping. Steps may go on for ${formatMs(flags.drain)}; a second signal exits at once.`);
    await Promise.race([made.stop(), giveUpAfter(flags.drain + WIND_UP_MS)]);
  }
  logger.info('The worker has stopped.');
}

async function giveUpAfter(waitMs: number): Promise<never> {
  await delay(waitMs);
  throw new OutlastError('worker_lost', `The worker had not stopped after ${formatMs(waitMs)}, so it exits anyway.`, {
    fix: 'Check that Temporal is up, and that each step ends when ctx.signal is aborted. The next worker resumes them.',
  });
}
