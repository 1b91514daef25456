import { setMaxListeners } from 'node:events';
import { Worker } from 'node:worker_threads';
import { errorFrom } from '../../contract/errors.js';
import type { Log } from '../../contract/log.js';
import { toOutlastError } from '../../contract/temporal/failure.js';
import { pack, toJson, unpack } from '../../contract/values/json.js';
import { waitOutOutages } from '../../storage/outages.js';
import { openStorage } from '../../storage/storage.js';
import { runningStep, type StepContext } from '../context.js';
import { stepFiles } from '../step-files.js';
import type { FromChild, ToChild } from './messages.js';

export type StepFunction = (argument: unknown, ctx: StepContext) => unknown;

/** The main job of an isolated step's process: it runs the step for each call that the worker sends. */
export function serveIsolatedStep(load: () => Promise<StepFunction>): void {
  // Before the user's file loads, which may itself block.
  const relay = new Worker(new URL('./relay.js', import.meta.url), { execArgv: [] });
  relay.on(
    'message',
    callHandler(load(), (message) => relay.postMessage(message)),
  );
}

/** Gives the function that acts on a worker's messages. `post` carries the answers back. */
export function callHandler(
  loading: Promise<StepFunction>,
  post: (message: FromChild) => void,
): (message: ToChild) => void {
  const abort = new AbortController();
  setMaxListeners(0, abort.signal);
  // If it fails, the first call says so.
  void Promise.allSettled([loading]).then(() => post({ type: 'loaded' }));

  async function call(message: ToChild & { type: 'call' }): Promise<void> {
    const { argument, checkpoint, attempt, idempotencyKey, owner, storage } = message;
    const logAt =
      (level: keyof Log): Log[keyof Log] =>
      (text, fields) =>
        post({ type: 'log', level, message: String(text), fields: loggable(fields) });
    const log = { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };
    const patientStorage = openStorage(storage.location, storage.namespace, waitOutOutages(log, abort.signal));
    const ctx: StepContext = {
      signal: abort.signal,
      attempt,
      idempotencyKey,
      runId: owner.runId,
      progress: (update) => post({ type: 'progress', value: pack(update) }),
      checkpoint: (value) => post({ type: 'checkpoint', value: pack(value) }),
      resumeFrom: <Value>() => unpack(structuredClone(checkpoint)) as Value | undefined,
      log,
      files: stepFiles(patientStorage, owner, abort.signal),
    };
    try {
      const fn = await loading;
      post({ type: 'result', value: pack(await runningStep.run(ctx, () => fn(unpack(argument), ctx))) });
    } catch (thrown) {
      const error = toOutlastError(thrown, 'step_failed');
      const options = { retry: error.retry, retryAfter: error.retryAfter };
      post({ type: 'error', error: error.toJSON(), options, stack: (thrown as Error | undefined)?.stack });
    }
  }

  return (message) => {
    if (message.type === 'call') void call(message);
    else abort.abort(errorFrom(message.reason));
  };
}

function loggable(fields: Record<string, unknown> = {}): unknown {
  const entries = Object.entries(fields).map(([name, value]) => [name, value instanceof Error ? value.stack : value]);
  try {
    return toJson(Object.fromEntries(entries));
  } catch {
    return { fields: 'circular' };
  }
}
