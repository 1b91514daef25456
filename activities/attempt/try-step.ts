import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Info } from '@temporalio/activity';
import { formatMs } from '../../contract/duration.js';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { GRACE_MS } from '../../contract/limits.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import { isOfFirstRelease } from '../../contract/temporal/step-call.js';
import { lossWarning } from '../../contract/values/losses.js';
import { type Loss, Snapshot } from '../../contract/values/pack.js';
import { delay, settlesWithin } from '../../common/abort.js';
import { digestOf } from '../../storage/hash.js';
import type { StepContext, StepFiles } from '../context.js';
import { NestedCalls } from '../nested-calls.js';
import { stepScope } from '../running-step.js';
import { stepFiles } from '../step-files.js';
import { LATE_STRAY_ERROR } from '../stray-errors.js';
import { LATE_ITEM, toItem } from '../stream/items.js';
import { graceMsFor } from './aborts.js';
import type { ObservedAttempt } from './attempt-span.js';
import { CallAbort } from './call-abort.js';
import { withGetters } from './context-getters.js';
import { type CallOutput, type RunnableStep, runIdOf, type Runner, type StepHost, type TryControl } from './host.js';
import type { Outcome } from './decisions/outcome.js';
import { StepCrash, stepTimeout, toStepError } from './step-error.js';

/** What all calls of the step's code within one attempt share. */
export interface Attempt extends ObservedAttempt {
  step: RunnableStep;
  call: StepCall;
  info: Info;
  host: StepHost;
  runner: Runner;
  /** Its reason comes from `abortReason`. */
  signal: AbortSignal;
}

/** One call of a step's code. */
export interface Try extends Pick<StepContext, 'attempt' | 'progress' | 'resumeFrom'> {
  argument: unknown;
  /** Its index in a map. */
  item?: number;
  /** The calls to other steps that were made before the checkpoint from which this call resumes. */
  covered: readonly string[];
  save: TryControl['save'];
  output: CallOutput;
}

const IGNORED_ABORT =
  'The step ignored its abort, and is still running. Pass ctx.signal on, or give it { isolate: true }.';

/** Calls the step's code once, and never throws. Abandoned code may keep running, but can no longer report anything. */
export function tryStep(attempt: Attempt, given: Try): Promise<Outcome> {
  return attempt.span?.around(given.item, () => tryCode(attempt, given)) ?? tryCode(attempt, given);
}

async function tryCode(attempt: Attempt, given: Try): Promise<Outcome> {
  const { step, call, host, log, runner, signal: outside } = attempt;
  const controller = new CallAbort();
  let over = false;
  const control: TryControl = {
    nested: isOfFirstRelease(call) ? undefined : { covered: given.covered, names: host.stepNames },
    save: (checkpoint, covered) => void (over || given.save(checked(attempt, 'A checkpoint', checkpoint), covered)),
    emit(item) {
      warnOfLosses(attempt, 'An item', item.losses);
      if (!over) return given.output.emit(item);
      if (!controller.isAborted && host.isFirstTime(`${runIdOf(attempt.info)} ${step.name} late item`))
        log.warn(LATE_ITEM);
      // A loop that awaits nothing else must not block the worker.
      return nextTurn();
    },
    warnOfLosses: (what, losses) => warnOfLosses(attempt, what, losses),
    onStrayError(thrown) {
      const error = toStepError(thrown);
      if (!over && !controller.isAborted) return abort(error);
      log.error(`${LATE_STRAY_ERROR}: ${error.message}`, { error: thrown });
    },
  };
  const nested = control.nested && new NestedCalls(control.nested);
  let hasSignal = false;
  const ctx = contextOf(attempt, given, controller, {
    onSignalUse: () => void (hasSignal = true),
    checkpoint: (value) => control.save(Snapshot.of(value), nested?.takeFinished() ?? []),
    emit: (value) => control.emit(toItem(value)),
    progress(update) {
      if (over) return;
      const data = update.data === undefined ? undefined : checked(attempt, 'The progress', Snapshot.of(update.data));
      given.progress(data ? { ...update, data } : update);
    },
  });
  const inStep = stepScope(ctx, { nested, onStrayError: control.onStrayError });
  // The abort runs in the step's async context, so that an error from its listeners or streams is attributed to the
  // step.
  const abort = (reason: unknown): void => inStep(() => controller.abort(reason));
  const forward = (): void => abort(outside.reason);
  outside.addEventListener('abort', forward);
  given.output.onFailure(abort);
  const stopTimer = startTimeout(step, abort);

  const running = outcomeOf(attempt, () => inStep(() => runner.call(given.argument, ctx, control)));
  try {
    return await controller.race(running);
  } catch {
    const outcome = await afterAbort(attempt, running, controller.reason as OutlastError);
    return outcome.kind === 'returned' && hasSignal && !isOfFirstRelease(call)
      ? { ...outcome, cutShort: true }
      : outcome;
  } finally {
    over = true;
    given.output.onFailure();
    stopTimer?.();
    outside.removeEventListener('abort', forward);
  }
}

function contextOf(
  { step, call, info, host, log }: Attempt,
  { attempt, resumeFrom, item }: Try,
  controller: CallAbort,
  {
    onSignalUse,
    checkpoint,
    emit,
    progress,
  }: Pick<StepContext, 'checkpoint' | 'emit' | 'progress'> & { onSignalUse(): void },
): StepContext {
  const runId = runIdOf(info);
  const files = (): StepFiles => stepFiles(host.storage, { runId, caller: call.caller }, controller.signal);
  const lazyFiles: StepFiles = { read: (...args) => files().read(...args), write: (...args) => files().write(...args) };
  return withGetters(
    { checkpoint, emit, progress, attempt, resumeFrom, runId, log, files: lazyFiles },
    {
      signal() {
        onSignalUse();
        return controller.signal;
      },
      idempotencyKey: () => digestOf(call.keyBase ?? info.workflowExecution?.runId, step.name, call.nth, item),
    },
  );
}

function startTimeout({ name, policy }: RunnableStep, abort: (reason: OutlastError) => void): (() => void) | undefined {
  const { timeoutMs } = policy;
  if (timeoutMs === undefined) return undefined;
  const timer = new AbortController();
  delay(timeoutMs, timer.signal).then(
    () => abort(stepTimeout(name, formatMs(timeoutMs))),
    () => {},
  );
  return () => timer.abort(null);
}

async function outcomeOf(attempt: Attempt, callCode: () => unknown): Promise<Outcome> {
  const { call, runner, step } = attempt;
  try {
    const result = checked(attempt, 'The result', Snapshot.of(await callCode()));
    if (result.packed.json === undefined && call.pollEveryMs !== undefined) {
      return { kind: 'foundNothing', againInMs: call.pollEveryMs };
    }
    return { kind: 'returned', value: isOfFirstRelease(call) ? result.withoutClasses() : result };
  } catch (thrown) {
    if (thrown instanceof StepCrash) return { kind: 'crashed', message: thrown.message };
    return { kind: 'failed', error: toStepError(thrown), displaced: runner.isIsolated && !step.policy.isolate };
  }
}

/** Throws if the value cannot be stored at all, and warns if a part of it cannot. */
function checked(attempt: Attempt, what: string, value: Snapshot): Snapshot {
  if (value.failure) throw value.failure.error;
  warnOfLosses(attempt, what, value.losses);
  return value;
}

function warnOfLosses({ step, info, host, log }: Attempt, what: string, losses: Loss[]): void {
  if (losses.length === 0 || !host.isFirstTime(`${runIdOf(info)} ${step.name} ${what}`)) return;
  log.warn(lossWarning(`${what} of "${step.name}"`, losses));
}

/** Waits a limited time for aborted code to stop, so that a retry or a rollback does not start while it still runs. */
async function afterAbort(
  { signal, log, host }: Attempt,
  running: Promise<Outcome>,
  reason: OutlastError,
): Promise<Outcome> {
  const fromOutside = reason === signal.reason;
  const stopMs = reason.code === 'worker_stopping' ? host.stopGraceMs : undefined;
  const stopped = await settlesWithin(running, fromOutside ? (stopMs ?? graceMsFor(reason)) : GRACE_MS);
  if (!stopped) log.warn(IGNORED_ABORT);
  if (!signal.aborted) return { kind: 'failed', error: reason, leftRunning: !stopped || undefined };

  // Code that returns early on an abort has not done its work. Only a run that is being canceled can use its result.
  const outcome = stopped && fromOutside && reason.code === 'canceled' ? await running : undefined;
  if (outcome?.kind === 'returned') return outcome;
  // The code ends with the worker's process if the worker is stopping.
  const leftRunning = (!stopped && reason.code !== 'worker_stopping') || undefined;
  return { kind: 'interrupted', reason: signal.reason as OutlastError, began: true, leftRunning };
}
