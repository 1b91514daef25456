import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import { errorFrom } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import { stopTracing } from '../../contract/tracing/flush.js';
import { inSentTrace } from '../../contract/tracing/propagate.js';
import { isTracing } from '../../contract/tracing/spans.js';
import { stackWithCauses } from '../../contract/values/causes.js';
import { toJson } from '../../contract/values/json.js';
import { type Loss, Snapshot } from '../../contract/values/pack.js';
import type { Packed } from '../../contract/values/packed.js';
import { messageOf } from '../../common/text.js';
import { unpack } from '../../contract/values/unpack.js';
import { waitOutOutages } from '../../storage/outages.js';
import { openStorage } from '../../storage/storage.js';
import type { StepContext } from '../context.js';
import { NestedCalls, type StepNames } from '../nested-calls.js';
import { closeResources, resourcesInUse } from '../resources/lifecycle.js';
import { stepScope } from '../running-step.js';
import { stepFiles } from '../step-files.js';
import { catchStrayErrors, LATE_STRAY_ERROR } from '../stray-errors.js';
import { LATE_ITEM } from '../stream/items.js';
import { Emitter } from './emitter.js';
import { toSentError } from './errors.js';
import type { FromChild, ToChild } from './messages.js';

export type StepFunction = (argument: unknown, ctx: StepContext) => unknown;

/** The main function of an isolated step's process. It runs the step for each call that the worker sends. */
export function serveIsolatedStep(load: () => Promise<StepFunction>, ownNames: () => StepNames): void {
  // This must happen before the user's file loads, because loading may itself block.
  const relay = new Worker(new URL('./relay.js', import.meta.url), { execArgv: [] });
  catchStrayErrors();
  const post = (message: FromChild): void => relay.postMessage(message);
  const handle = callHandler(
    load(),
    (message) => {
      const endsCall = message.type === 'result' || message.type === 'error';
      const count = endsCall ? resourcesInUse().length + Number(isTracing()) : 0;
      if (count > 0) post({ type: 'resources', count });
      post(message);
    },
    ownNames,
  );
  relay.on('message', (message: ToChild) => {
    if (message.type !== 'close') return handle(message);
    void closeResources(logThrough(post))
      .then(stopTracing)
      .then(() => post({ type: 'resources', count: 0 }));
  });
}

/**
 * Returns the handler of the worker's messages. `post` sends the responses. `ownNames` adds to the worker's step names.
 */
export function callHandler(
  loading: Promise<StepFunction>,
  post: (message: FromChild) => void,
  ownNames?: () => StepNames,
): (message: ToChild) => void {
  const abort = new AbortController();
  setMaxListeners(0, abort.signal);
  const emitter = new Emitter(post);
  let inLatestCall = (fn: () => void): void => fn();
  // If loading fails, the first call reports the error.
  void Promise.allSettled([loading]).then(([{ status }]) => post({ type: 'loaded', ok: status === 'fulfilled' }));

  async function call(message: ToChild & { type: 'call' }): Promise<void> {
    const { argument, checkpoint, attempt, idempotencyKey, owner, storage } = message;
    const log = logThrough(post);
    const retryingStorage = openStorage(storage.location, storage.namespace, waitOutOutages(log, abort.signal));
    const nested = message.nested && new NestedCalls(message.nested);
    let over = false;
    let hasWarned = false;
    const dropLate = (): Promise<void> => {
      if (!hasWarned) log.warn(LATE_ITEM);
      hasWarned = true;
      return nextTurn();
    };
    const ctx: StepContext = {
      signal: abort.signal,
      attempt,
      idempotencyKey,
      runId: owner.runId,
      progress: (update) => post({ type: 'progress', ...copyOf(update) }),
      // The worker would take a late item for one of the batch's next call.
      emit: (value) => (over ? dropLate() : emitter.emit(value)),
      checkpoint: (value) => post({ type: 'checkpoint', ...copyOf(value), covered: nested?.takeFinished() ?? [] }),
      resumeFrom: <Value>() => unpack(structuredClone(checkpoint)) as Value | undefined,
      log,
      files: stepFiles(retryingStorage, owner, abort.signal),
    };
    const onStrayError = (thrown: unknown): void => {
      if (over) log.error(`${LATE_STRAY_ERROR}: ${messageOf(thrown)}`, { error: thrown });
      else post({ type: 'stray', ...toSentError(thrown) });
    };
    const inStep = (inLatestCall = stepScope(ctx, { nested, onStrayError }));
    try {
      const fn = await loading;
      if (message.nested) Object.assign(message.nested.names, ownNames?.());
      const result = await inSentTrace(message.trace, () => inStep(() => fn(unpack(argument), ctx)));
      post({ type: 'result', ...copyOf(result) });
    } catch (thrown) {
      post({ type: 'error', ...toSentError(thrown) });
    } finally {
      over = true;
    }
  }

  return (message) => {
    if (message.type === 'call') void call(message);
    else if (message.type === 'accepted') emitter.accepted(message.bytes);
    else if (message.type === 'abort') inLatestCall(() => abort.abort(errorFrom(message.reason)));
  };
}

function logThrough(post: (message: FromChild) => void): Log {
  const at =
    (level: keyof Log): Log[keyof Log] =>
    (text, fields) =>
      post({ type: 'log', level, message: String(text), fields: loggable(fields) });
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

function copyOf(value: unknown): { value: Packed; losses: Loss[] } {
  const { packed, losses, failure } = Snapshot.of(value);
  if (failure) throw failure.error;
  return { value: packed, losses };
}

function loggable(fields: Record<string, unknown> = {}): unknown {
  const entries = Object.entries(fields).map(([name, value]) => [
    name,
    value instanceof Error ? stackWithCauses(value) : value,
  ]);
  try {
    return toJson(Object.fromEntries(entries));
  } catch {
    return { fields: 'circular' };
  }
}
