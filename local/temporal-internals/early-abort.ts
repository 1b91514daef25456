import type { ActivityInterceptorsFactory } from '@temporalio/worker';

/**
 * Temporal fixes a worker's drain time when the worker starts. `abort` ends the drain early: running steps are cancelled
 * as they would be at its end, so they report their checkpoints. A local step has no checkpoint, and is left to finish.
 * This works by replacing the read-only `cancelled` promise of each activity's context.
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
