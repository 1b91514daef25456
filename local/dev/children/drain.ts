import type { ActivityInterceptorsFactory } from '@temporalio/worker';

/** How long steps under way may go on after a save, on the old code. */
export const DRAIN_MS = 30_000;
/** The same when `dev` itself is stopping, and someone is waiting for their prompt. */
export const LAST_DRAIN_MS = 300;

/**
 * Temporal fixes a worker's drain as the worker starts. `abort` ends it early, and tells the steps under way what the end
 * of the drain would tell them, so that they hand in their checkpoints. A local step has none, and is left to finish.
 */
export function earlyAbort(): { interceptor: ActivityInterceptorsFactory; abort(): void } {
  const running = new Set<(reason: Error) => void>();
  const interceptor: ActivityInterceptorsFactory = (context) => {
    if (context.info.isLocal) return {};
    let cancel!: (reason: Error) => void;
    const cancelled = Promise.race([context.cancelled, new Promise<never>((_, reject) => (cancel = reject))]);
    cancelled.catch(() => {});
    Object.assign(context, { cancelled });
    return {
      inbound: {
        execute(input, next) {
          running.add(cancel);
          return next(input).finally(() => running.delete(cancel));
        },
      },
    };
  };
  return { interceptor, abort: () => running.forEach((cancel) => cancel(new Error('The worker is stopping.'))) };
}
