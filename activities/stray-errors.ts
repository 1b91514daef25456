import { runningStep } from './running-step.js';

export const LATE_STRAY_ERROR = 'The step left an error that nothing caught, after its attempt had ended';

let watchers = 0;

/**
 * Node ends a process on a rejection that nothing awaits, and on an error that a callback throws. If a step started
 * that code, only its attempt fails. Any other such error ends the process as before. Returns the function that undoes this.
 */
export function catchStrayErrors(): () => void {
  if (watchers++ === 0) process.on('uncaughtException', onUncaught);
  return () => void (--watchers === 0 && process.off('uncaughtException', onUncaught));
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
