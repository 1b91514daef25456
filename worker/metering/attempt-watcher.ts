/**
 * A step learns from the response to a heartbeat that it must stop. A metered worker sends few, so between them it
 * describes each run that has a step here, which is not billed. That only tells it when a heartbeat is worth sending.
 */
import type { Info } from '@temporalio/activity';
import type { temporal } from '@temporalio/proto';
import { type Meter, runIdOf, type WatchedAttempt } from '../../activities/attempt/host.js';
import type { Engine } from '../../client/engine.js';
import { rawDescription } from '../../client/status/execution.js';
import { activityPause } from '../../client/temporal-internals/pause.js';
import { optionalTsToMs } from '../../client/temporal-internals/timestamps.js';

type Description = temporal.api.workflowservice.v1.IDescribeWorkflowExecutionResponse;
type PendingActivity = temporal.api.workflow.v1.IPendingActivityInfo;

interface WatchedRun {
  attempts: Set<WatchedAttempt>;
  timer?: NodeJS.Timeout;
}

/** Leaves half a second for the run to pass a cancel on, and for the heartbeat that fetches it. */
const CHECK_MS = 1500;
/** With more runs than this, each is checked less often, so that a worker makes at most 67 calls a second. */
const RUNS_AT_FULL_PACE = 100;
/** The value of `STARTED` in Temporal's `PendingActivityState`. A cancel or a pause changes the state. */
const ACTIVITY_STARTED = 2;

export function checkIntervalMs(runs: number): number {
  return CHECK_MS * Math.max(1, runs / RUNS_AT_FULL_PACE);
}

export function attemptWatcher(engine: Engine): Meter['watch'] {
  const runs = new Map<string, WatchedRun>();

  async function check(id: string, attempts: Set<WatchedAttempt>): Promise<void> {
    // An attempt that begins during the call may be missing from the response, and one that is aborted already knows.
    const asked = [...attempts].filter(({ context }) => !context.cancellationSignal.aborted);
    if (asked.length === 0) return;
    const described = await rawDescription(engine, id);
    for (const attempt of asked) {
      const activity = undisturbed(described, attempt.context.info);
      if (activity) attempt.noteHeld(optionalTsToMs(activity.lastHeartbeatTime) ?? 0);
      else attempt.beat();
    }
  }

  function checkLater(id: string, run: WatchedRun, fromMs: number): void {
    const checkNow = async (): Promise<void> => {
      const checkedMs = Date.now();
      // If Temporal does not respond, the next check or the next heartbeat brings the news.
      await check(id, run.attempts).catch(() => {});
      if (run.attempts.size > 0) checkLater(id, run, checkedMs);
    };
    const delayMs = Math.max(0, fromMs + checkIntervalMs(runs.size) - Date.now());
    run.timer = setTimeout(() => void checkNow(), delayMs).unref();
  }

  return (attempt) => {
    const id = runIdOf(attempt.context.info);
    const run = runs.get(id) ?? { attempts: new Set() };
    runs.set(id, run);
    if (run.attempts.add(attempt).size === 1) checkLater(id, run, Date.now());
    return () => {
      if (!run.attempts.delete(attempt) || run.attempts.size > 0) return;
      clearTimeout(run.timer);
      runs.delete(id);
    };
  };
}

/** Returns the attempt's activity, unless the attempt was canceled, paused or given up, or its run has closed. */
function undisturbed(described: Description, info: Info): PendingActivity | undefined {
  const { execution, closeTime } = described.workflowExecutionInfo ?? {};
  if (closeTime || execution?.runId !== info.workflowExecution?.runId) return undefined;
  const activity = described.pendingActivities?.find(({ activityId }) => activityId === info.activityId);
  const isRunning = activity?.state === ACTIVITY_STARTED && !activityPause(activity).requested;
  return isRunning && activity.attempt === info.attempt ? activity : undefined;
}
