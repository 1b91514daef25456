import { join } from 'node:path';
import { createWorker } from 'outlast/worker';

/**
 * Works until there is nothing to do, or the invocation's time is nearly up. Lambda reuses a process for many invocations,
 * and freezes it between them, so each has a worker of its own and leaves nothing open.
 */
export async function handler(_event, context) {
  const worker = await createWorker({
    // What `outlast build` wrote. Lambda's file system is read-only, so the app cannot be compiled there.
    app: join(import.meta.dirname, '.outlast/build'),
    runFor: context.getRemainingTimeInMillis(),
    exitWhenIdle: '2s',
  });
  await worker.run();
}
