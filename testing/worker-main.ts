/** The worker of a test app. It is a process of its own, so that it can really be killed. */
import { closeResources, resourcesInUse } from '../activities/resources/lifecycle.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { createLogger } from '../worker/process/logger.js';
import type { WorkerOptions } from '../worker/options.js';
import { createWorker } from '../worker/worker.js';
import { replacementRunner } from './replacements.js';

const { ports, ...options } = JSON.parse(process.argv[2] ?? '') as WorkerOptions & { ports: Record<string, number> };
const level = process.env.OUTLAST_LOG_LEVEL ? undefined : 'warn';
const logger = createLogger({ level, format: 'text' });

// A test app that closes does not wait for a drain.
process.on('message', (message) => message === 'close' && void closeResources(logger).then(() => process.exit()));

try {
  const worker = await createWorker({
    ...options,
    logger,
    ownsProcess: true,
    replaceStep: (name, storage, caller) =>
      Object.hasOwn(ports, name) ? replacementRunner(ports[name] as number, storage, caller) : undefined,
  });
  const running = worker.run();
  process.send?.({ outlast: 'ready', resources: resourcesInUse().length });
  await running;
} catch (error) {
  if (!(error instanceof OutlastError)) throw error;
  process.send?.({ outlast: 'mistake', error: error.toJSON() }, () => process.exit(1));
}
