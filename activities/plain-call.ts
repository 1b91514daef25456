import { randomUUID } from 'node:crypto';
import { readSettings } from '../common/settings.js';
import { digestOf } from '../storage/hash.js';
import { openStorage } from '../storage/storage.js';
import type { StepContext } from './context.js';
import { runningStep, stepScope } from './running-step.js';
import { stepFiles } from './step-files.js';
import { toItem } from './stream/items.js';

const NO_CHECKPOINT = { checkpoint: () => {}, resumeFrom: () => undefined };
const callsInOrder = new WeakMap<StepContext, number>();

/**
 * Calls a step as a plain function. If another step calls it, it shares that step's signal, progress, output, log and
 * files. It has no checkpoint, because nothing would resume from one.
 */
export function plainCall(
  fn: (argument: unknown, ctx: StepContext) => unknown,
  argument: unknown,
  name?: string,
): unknown {
  const outer = runningStep();
  if (!outer) return fn(argument, standaloneContext());
  const { ctx, nested, onStrayError } = outer;
  if (!nested || !onStrayError) {
    const nth = (callsInOrder.get(ctx) ?? 0) + 1;
    callsInOrder.set(ctx, nth);
    return fn(argument, { ...ctx, ...NO_CHECKPOINT, idempotencyKey: digestOf(ctx.idempotencyKey, nth) });
  }
  return nested.call(ctx.idempotencyKey, { name, fn, argument }, (idempotencyKey) => {
    const inner = { ...ctx, ...NO_CHECKPOINT, idempotencyKey };
    return stepScope(inner, { nested: nested.inner(), onStrayError })(() => fn(argument, inner));
  });
}

function standaloneContext(): StepContext {
  const { signal } = new AbortController();
  const runId = `plain-${randomUUID()}`;
  const storage = openStorage(readSettings(process.env).storage, process.env.TEMPORAL_NAMESPACE || 'default');
  return {
    ...NO_CHECKPOINT,
    signal,
    progress: () => {},
    emit: (value) => (toItem(value), Promise.resolve()),
    attempt: 1,
    runId,
    idempotencyKey: digestOf(runId),
    log: console,
    files: stepFiles(storage, { runId }, signal),
  };
}
