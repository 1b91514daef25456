/** The worker of a test app. It is a process of its own, so that it can really be killed. */
import { closeResources } from '../activities/resources/lifecycle.js';
import { registry } from '../activities/resources/registry.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { type App, loadAppWithHooks } from '../worker/app/load.js';
import { createLogger } from '../worker/process/logger.js';
import type { WorkerOptions } from '../worker/options.js';
import { createWorker } from '../worker/worker.js';
import { replacementRunner } from './replacements.js';

const { ports, external, ...options } = JSON.parse(process.argv[2] ?? '') as WorkerOptions & {
  app: string;
  ports: Record<string, number>;
  external: string[];
};
const level = process.env.OUTLAST_LOG_LEVEL ? undefined : 'warn';
const logger = createLogger({ level, format: 'text' });

// A test app that closes does not wait for a drain.
process.on('message', (message) => message === 'close' && void closeResources(logger).then(() => process.exit()));

/** A replaced external step moves to the test app's own queue, since other test apps may share its real one. */
async function withExternalStepsHere(): Promise<App> {
  const app = await loadAppWithHooks(options.app);
  for (const { name, policy } of app.steps) if (external.includes(name)) delete policy.external?.taskQueue;
  return app;
}

try {
  const worker = await createWorker({
    ...options,
    app: external.length > 0 ? await withExternalStepsHere() : options.app,
    logger,
    ownsProcess: true,
    servesEveryQueue: true,
    replaceStep: (name, storage, caller) =>
      Object.hasOwn(ports, name) ? replacementRunner(ports[name] as number, storage, caller) : undefined,
  });
  const running = worker.run();
  process.send?.({ outlast: 'ready', resources: registry.declared.length });
  await running;
} catch (error) {
  if (!(error instanceof OutlastError)) throw error;
  process.send?.({ outlast: 'mistake', error: error.toJSON() }, () => process.exit(1));
}
