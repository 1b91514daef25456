import { MAX_INLINE_BYTES } from '../../contract/limits.js';
import type { Run } from '../../contract/run.js';
import { toOutlastError } from '../../contract/temporal/failure.js';
import { compact } from '../../common/compact.js';
import { pointerIn } from '../../storage/values.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import { queuePosition } from '../flow/lanes.js';
import { terminationBehind } from '../terminate/termination.js';
import { describeRun, type Execution } from './execution.js';
import { closeEvent, decodeFailure } from './history.js';
import { withPendingResume } from './pending-resume.js';
import { problemOf } from './problem.js';
import { withPendingAnswers } from './questions.js';
import { toRun } from './to-run.js';

/** Needs no worker: a running run costs one call to Temporal, and a succeeded one two. */
export async function readRun(engine: Engine, id: string, signal?: AbortSignal): Promise<Run> {
  return fullRun(engine, await describeRun(engine, id, signal), signal);
}

export async function fullRun(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Run> {
  const { id, phase, state } = execution;
  const current = await withPendingAnswers(engine, await withPendingResume(engine, execution, signal), signal);
  const run = toRun(current, Date.now());
  if (phase === 'open') {
    const position = run.status === 'queued' ? await queuePosition(engine, execution, signal) : undefined;
    return compact({ ...run, queuePosition: position, problem: await problemOf(engine, execution, signal) });
  }
  if (phase === 'completed') {
    const event = await closeEvent(engine, id, { signal });
    const payload = event?.workflowExecutionCompletedEventAttributes?.result?.payloads?.[0];
    const tooLarge = payload && (pointerIn(payload)?.bytes ?? 0) > MAX_INLINE_BYTES;
    return tooLarge ? run : compact({ ...run, result: await decode(engine, id, payload) });
  }
  if (phase === 'failed' && !state.error) {
    const event = await closeEvent(engine, id, { signal });
    const failure = await decodeFailure(engine, id, event?.workflowExecutionFailedEventAttributes?.failure);
    if (failure) return { ...run, error: toOutlastError(failure, 'operation_failed').toJSON() };
  }
  const termination = await terminationBehind(engine, execution, signal);
  return termination ? { ...run, error: { code: 'terminated', message: termination.reason } } : run;
}
