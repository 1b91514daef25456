/** Loads the worker's own code as quickly as it can be loaded, in a process that runs nothing but a worker. */
import { createRequire } from 'node:module';
import { isBuild } from '../build/format.js';
import type { WorkerOptions } from '../options.js';
import { startSpareThread } from '../sandbox/spare-thread.js';
import loadCached from './code-cache.cjs';
import type * as Running from './run-until-stopped.js';
import { codeCacheFolder } from './scratch.js';

const requireOurs = createRequire(import.meta.url);

/** Call it before anything else has loaded Temporal's SDK. */
export async function loadWorker(app: WorkerOptions['app']): Promise<typeof Running> {
  const build = typeof app === 'string' && isBuild(app) ? app : undefined;
  startSpareThread(build);
  if (build) return requireWorker(build).loaded;

  const folder = codeCacheFolder('main');
  const { save } = loadCached(folder, () => requireOurs('@temporalio/worker'));
  if (folder) save(folder);
  return import('./run-until-stopped.js');
}

/** Loads the CommonJS copy, which takes a third of the time that the ES modules do, with the build's code cache. */
export function requireWorker(build: string | undefined): ReturnType<typeof loadCached<typeof Running>> {
  return loadCached(build, () => {
    requireOurs('../../cjs/worker/prepared-app.js');
    return requireOurs('../../cjs/worker/process/run-until-stopped.js') as typeof Running;
  });
}
