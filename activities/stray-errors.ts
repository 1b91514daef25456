import { runningStep } from './running-step.js';

export const LATE_STRAY_ERROR = 'The step left an error that nothing caught, after its attempt had ended';

// One listener for every copy of this module, since each would take another's for the host's own.
const WATCH = Symbol.for('outlast.strayErrors');
const watch = ((globalThis as { [WATCH]?: { count: number; listener: typeof onUncaught } })[WATCH] ??= {
  count: 0,
  listener: onUncaught,
});

/**
 * Node ends a process on a rejection that nothing awaits, and on an error that a callback throws. If a step started
 * that code, only its attempt fails. Any other such error ends the process as before. Returns the function that undoes this.
 */
export function catchStrayErrors(): () => void {
  // First, so that a listener which the host added with `once` is still there to be counted.
  if (watch.count++ === 0) process.prependListener('uncaughtException', watch.listener);
  return () => void (--watch.count === 0 && process.off('uncaughtException', watch.listener));
}

/** Node also raises an unhandled rejection as an uncaught exception, in the async context of its promise. */
function onUncaught(error: unknown): void {
  const onStrayError = runningStep()?.onStrayError;
  if (onStrayError) return onStrayError(error);
  if (process.listenerCount('uncaughtException') > 1) return;
  process.off('uncaughtException', onUncaught);
  process.nextTick(() => {
    throw error;
  });
}
