import type { Problem } from '../../contract/run.js';
import { RECORD_FAILURE_SIGNAL } from '../../contract/temporal/task-failures.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { deadlockOf } from '../flow/deadlock.js';
import { type Execution, findWorkflow, type PendingStep } from './execution.js';
import { unhandledEvents } from './history.js';
import { lastingFailure, oldWorkersProblem, replayProblem, storageProblem } from './replay-problem.js';
import { stuckIn, stuckProblem } from './stuck.js';
import { pausedProblem } from '../temporal-internals/pause.js';
import { unservedProblem } from './no-worker.js';

/** A step is handed back twice a second, so this many times take as long as it does to report `no_worker`. */
const HANDED_BACK_TIMES = 6;

/**
 * Returns the reason why an unfinished run is not progressing, if any. A healthy run costs no call, unless it could be
 * in a deadlock.
 */
export async function problemOf(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
): Promise<Problem | undefined> {
  const { task, steps } = execution;
  const paused = pausedProblem(execution);
  if (paused) return paused;
  // A dead worker also leaves a task on its second attempt, so only the history can tell.
  const failing = task && task.attempt > 1 ? await failingTask(engine, execution, signal) : undefined;
  if (failing) return failing;
  const unserved = await unservedProblem(engine, execution);
  if (unserved) return withAutoResumeNote(unserved);
  if (hasOnlyOldWorkers(execution)) return withAutoResumeNote(oldWorkersProblem());
  const lacksValue = steps.some(({ worker, lastError }) => !worker && lastError?.code === 'storage_missing');
  return lacksValue ? withAutoResumeNote(storageProblem()) : deadlockOf(engine, execution);
}

/** An old worker also hands back a step of a run that really is stopping, but then only for a moment. */
function hasOnlyOldWorkers({ steps, state, cancelRequested }: Execution): boolean {
  const isHandedBack = ({ handedBack, worker, heartbeat }: PendingStep): boolean =>
    handedBack === true && !worker && (heartbeat?.idle ?? 0) >= HANDED_BACK_TIMES;
  return steps.some(isHandedBack) && !state.error && !cancelRequested;
}

async function failingTask(engine: Engine, execution: Execution, signal?: AbortSignal): Promise<Problem | undefined> {
  for await (const event of unhandledEvents(engine, execution, signal)) {
    const stuck = await stuckIn(engine, execution.id, event);
    if (stuck) return withAutoResumeNote(stuckProblem(execution.id, stuck.reason));
    const failed = event.workflowTaskFailedEventAttributes;
    const reason = failed ? lastingFailure(failed) : undefined;
    if (reason !== undefined) return withAutoResumeNote(replayProblem(execution, reason));
  }
  return undefined;
}

/**
 * A worker calls this when it fails the run's workflow task. Temporal records only the end of a task's first attempt,
 * so if that was a timeout, the status would never show the failure.
 */
export async function revealFailure(engine: Engine, id: string): Promise<void> {
  const execution = await findWorkflow(engine, id);
  if (!execution?.task || execution.task.attempt === 1 || (await failingTask(engine, execution))) return;
  const handle = engine.temporal.workflow.getHandle(id, execution.executionId);
  await callTemporal(engine, { runId: id }, () => handle.signal(RECORD_FAILURE_SIGNAL));
}

function withAutoResumeNote(problem: Problem): Problem {
  return { ...problem, fix: `${problem.fix} The run then goes on by itself.` };
}
