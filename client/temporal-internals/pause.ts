/** Detects a run or step that was paused with Temporal's UI or CLI. Pausing is an experimental feature of the server. */
import type { temporal } from '@temporalio/proto';
import type { Problem } from '../../contract/run.js';
import { show } from '../../common/text.js';

/** The value of `PAUSED` in Temporal's `WorkflowExecutionStatus`. */
const WORKFLOW_PAUSED = 8;
/** The value of `PAUSED` in Temporal's `PendingActivityState`. */
const ACTIVITY_PAUSED = 4;

interface PausableRun {
  id: string;
  paused?: boolean;
  steps: { name: string; activityId: string; paused?: boolean }[];
}

export function isWorkflowPaused({ status }: temporal.api.workflow.v1.IWorkflowExecutionInfo): boolean {
  return status === WORKFLOW_PAUSED;
}

/** A pause is `requested` at once, but is `inEffect` only when no worker is running the activity any more. */
export function activityPause(activity: temporal.api.workflow.v1.IPendingActivityInfo): {
  requested: boolean;
  inEffect: boolean;
} {
  return { requested: activity.paused ?? false, inEffect: activity.state === ACTIVITY_PAUSED };
}

export function pausedProblem({ id, paused, steps }: PausableRun): Problem | undefined {
  const step = steps.find((each) => each.paused);
  if (!paused && !step) return undefined;
  const [what, command] =
    step && !paused
      ? [`The step ${show(step.name)}`, `activity unpause --activity-id ${step.activityId}`]
      : ['The run', 'workflow unpause'];
  return {
    code: 'paused_in_temporal',
    message: `${what} was paused in Temporal.`,
    fix: `Unpause it in Temporal's UI, or with \`temporal ${command} --workflow-id ${id}\`.`,
  };
}
