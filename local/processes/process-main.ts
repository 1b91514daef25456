/** One process of `outlast worker --processes`. Its argument is a `ProcessSettings`, as JSON. */
import type { WorkerState } from '../../worker/health/probes.js';
import { freePort, HOST } from '../server/ports.js';
import { report, runSupervised } from '../supervisor/parent.js';
import { type ProcessSettings, STATUS_EVERY_MS } from './status.js';

await runSupervised(async (stopRequested) => {
  const { number, hasMetrics, options } = JSON.parse(process.argv[2] ?? '') as ProcessSettings;
  const stopping = new AbortController();
  void stopRequested.then(() => stopping.abort());
  const [{ createLogger }, { runUntilStopped }, metricsPort] = await Promise.all([
    import('../../worker/process/logger.js'),
    import('../../worker/process/load-worker.js').then(({ loadWorker }) => loadWorker(options.app)),
    hasMetrics ? freePort() : undefined,
  ]);

  let status = { state: 'starting' as WorkerState, isIdle: false, metricsPort };
  const update = (change?: Partial<typeof status>): void =>
    void report({ type: 'status', status: (status = { ...status, ...change }) });
  setInterval(update, STATUS_EVERY_MS);
  await runUntilStopped(
    {
      ...options,
      logger: createLogger().child({ process: number }),
      signal: stopping.signal,
      metricsPort,
      metricsHost: HOST,
      skipsHousekeeping: number > 1,
      supervisor: { onState: (state) => update({ state }), onIdle: (isIdle) => update({ isIdle }) },
    },
    (operations) => void report({ type: 'ready', operations }),
  );
});
