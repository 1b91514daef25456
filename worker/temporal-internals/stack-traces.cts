/* eslint-disable @typescript-eslint/no-require-imports -- It is loaded by thread-main.cts. */
import v8 = require('node:v8');

/** Several times what an ordinary workflow task makes. */
const TRACED_PROMISES = 300;

/**
 * For the call stack in Temporal's UI, the SDK takes a stack trace of every promise in a workflow. That is most of the cost
 * of a call, so when a run makes hundreds of calls at once, only the first are traced. Call it before the SDK loads.
 * Returns the function that starts the count again.
 */
function limitStackTraces(): () => void {
  const hooks = v8.promiseHooks;
  const traced = new WeakSet<Promise<unknown>>();
  let left = TRACED_PROMISES;
  const createHook: typeof hooks.createHook = ({ init, settled, ...others }) =>
    hooks.createHook({
      ...others,
      init(promise, parent) {
        if (left-- <= 0) return;
        traced.add(promise);
        init?.(promise, parent);
      },
      settled: (promise) => void (traced.has(promise) && settled?.(promise)),
    });
  // A copy, since AsyncLocalStorage relies on the original.
  Object.assign(v8, { promiseHooks: { ...hooks, createHook } });
  return () => void (left = TRACED_PROMISES);
}

export = limitStackTraces;
