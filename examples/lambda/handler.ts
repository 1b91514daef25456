import { createWorker } from 'outlast/worker';

/** The part of Lambda's context that the handler uses. */
interface Context {
  getRemainingTimeInMillis(): number;
}

/**
 * Works until there is nothing to do, or the invocation's time is nearly up. Lambda reuses a process for many invocations,
 * and freezes it between them, so each has a worker of its own and leaves nothing open.
 */
export async function handler(_event: unknown, context: Context): Promise<void> {
  const worker = await createWorker({
    app: import.meta.dirname,
    runFor: context.getRemainingTimeInMillis(),
    exitWhenIdle: '2s',
  });
  await worker.run();
}
