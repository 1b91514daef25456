import { runningStep } from './running-step.js';

export const LATE_STRAY_ERROR = 'The step left an error that nothing caught, after its attempt had ended';

// All copies of this module share one listener, because each would mistake another copy's listener for the host's.
const WATCH = Symbol.for('outlast.strayErrors');
const watch = ((globalThis as { [WATCH]?: { count: number; listener: typeof onUncaught } })[WATCH] ??= {
  count: 0,
  listener: onUncaught,
});

/**
 * Node ends a process on an unhandled rejection or an uncaught exception. If a step started the code that raised it,
 * this makes only that attempt fail. Any other such error still ends the process. Returns a function that undoes this.
 */
export function catchStrayErrors(): () => void {
  // The listener goes first, so that a listener which the host added with `once` is still there to be counted.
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
