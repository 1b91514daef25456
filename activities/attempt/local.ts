import { Context } from '@temporalio/activity';
import type { RawValue } from '@temporalio/common';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { SavedRef, StepCall } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { abortable, settlesWithin } from '../../common/abort.js';
import { AttemptOutput } from '../stream/output.js';
import { abortReason } from './aborts.js';
import { observeAttempt } from './attempt-span.js';
import { decide } from './decisions/decide.js';
import { runIdOf, type RunnableStep, type StepHost } from './host.js';
import { CRASHES_BEFORE_ISOLATION, readAttemptRecord } from './decisions/attempt-record.js';
import type { Outcome, Report } from './decisions/outcome.js';
import { pauseNote } from './pause-note.js';
import { RUN_IS_STOPPING } from './prepare.js';
import { replyFor } from './reply.js';
import { failureFor, logOutcome } from './report.js';
import { toStepError } from './step-error.js';
import { type Attempt, tryStep } from './try-step.js';

const NO_REPORTS = { covered: [], progress: () => {}, save: () => {}, resumeFrom: () => undefined };
/** Tells the step's next attempt that there are items to withdraw. */
const HAS_EMITTED: SavedRef = { saved: { emitted: 0 } };
/** A step that may never have emitted must not wait long for a storage that is down. */
const RECALL_MS = 2000;

/**
 * Runs a local step. It has no heartbeat in which to count attempts, so its run retries it, and every error is final
 * here.
 */
export async function runLocal(
  step: RunnableStep,
  argument: unknown,
  call: StepCall,
  host: StepHost,
): Promise<RawValue> {
  const context = Context.current();
  const { info, cancellationSignal } = context;
  const number = call.attempt ?? 1;
  const abort = new AbortController();
  context.cancelled.catch(() =>
    abort.abort(abortReason(context.cancellationDetails?.workerShutdown ? 'worker_stopping' : 'canceled')),
  );
  const handOver = (): void => abort.abort(abortReason('worker_stopping'));
  // A run that the first release began would take the handover for the step's failure.
  if (call.digest !== undefined) {
    if (host.drained.aborted) handOver();
    host.drained.addEventListener('abort', handOver);
  }
  const { log, span, keptLog } = observeAttempt(host, { name: step.name, call, info, number });
  const held = host.hold(`${info.workflowExecution?.runId} ${step.name} ${call.nth}`);
  const runner = step.open(call, held.deaths >= CRASHES_BEFORE_ISOLATION.deaths);
  const attempt: Attempt = { step, call, info, host, log, span, runner, signal: abort.signal };
  const output = new AttemptOutput(attempt, {
    sinceMs: Date.now(),
    newestUntilMs: call.task?.untilMs,
    mayHaveRival: true,
  });
  let report: Report | undefined;
  const startedMs = Date.now();
  try {
    const outcome = await tryLocal(attempt, output, argument, number, cancellationSignal);
    const decision = decide(readAttemptRecord(number, { failures: number - 1, accounted: number - 1 }), outcome, step);
    report = decision.next as Report;
    const saved = output.isUsed || hadEmitted(call) ? { saved: HAS_EMITTED } : {};
    if (outcome.kind === 'interrupted') {
      cancellationSignal.throwIfAborted();
      throw failureFor({ tell: 'fail', error: outcome.reason }, { ...saved, handedOver: true });
    }
    logOutcome(log, outcome, decision);
    const local = call.digest === undefined ? undefined : { nth: call.nth, digest: call.digest };
    const cutShort = outcome.kind === 'returned' ? outcome.cutShort : undefined;
    const tookMs = local && Date.now() - startedMs;
    const notes = compact({ leftRunning: decision.record.leftRunning, local, cutShort, tookMs });
    if (report.tell === 'complete') return replyFor(attempt, report.value, notes);
    const final = report.tell === 'retry' ? ({ tell: 'fail', error: report.error } as const) : report;
    throw failureFor(final, { ...notes, ...saved, ...pauseNote(attempt, final, number) });
  } finally {
    host.drained.removeEventListener('abort', handOver);
    span?.end(report);
    keptLog?.end();
    held.release();
    await runner.close?.();
  }
}

function hadEmitted({ from }: StepCall): boolean {
  return from?.saved?.emitted !== undefined;
}

async function tryLocal(
  attempt: Attempt,
  output: AttemptOutput,
  argument: unknown,
  number: number,
  canceled: AbortSignal,
): Promise<Outcome> {
  const { call, runner, signal } = attempt;
  if (runner.warmUp) await abortable(runner.warmUp(), canceled);
  if (hadEmitted(call)) {
    const error = await abortable(
      output.recall().then(() => undefined, toStepError),
      canceled,
    );
    if (error) return { kind: 'failed', error };
  } else if (call.mayRepeat) await abortable(settlesWithin(output.recall(), RECALL_MS), canceled);
  const late = call.task !== undefined && Date.now() >= call.task.untilMs;
  if ((late || call.shielded) && (await abortable(isUnwanted(attempt, late), canceled))) return RUN_IS_STOPPING;
  canceled.throwIfAborted();
  if (signal.aborted) return { kind: 'interrupted', reason: signal.reason as OutlastError, began: false };
  const tried = await tryStep(attempt, { ...NO_REPORTS, argument, attempt: number, output: output.begin(0) });
  const outcome = (output.isUsed ? await output.settle(true) : undefined) ?? tried;
  // A local step's crashes are not counted separately, so a crash counts as a failure.
  return outcome.kind === 'crashed'
    ? { kind: 'failed', error: new OutlastError('worker_lost', outcome.message) }
    : outcome;
}

/**
 * `late` means that the worker was frozen or disconnected, and another worker may have finished this workflow task
 * since.
 */
async function isUnwanted({ call, info, host }: Attempt, late: boolean): Promise<boolean> {
  if (await host.isStopping(runIdOf(info), call.shielded)) return true;
  return late && host.isRecorded(info, call.task?.eventId ?? 0);
}
