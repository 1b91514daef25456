import type { RunError } from '../../contract/errors/outlast-error.js';
import { MAX_WAITS_SHOWN } from '../../contract/limits.js';
import type { Run, Status, StepStatus, Wait } from '../../contract/run.js';
import { BUILT_IN, type RunFacts } from '../../contract/temporal/formats.js';
import { tagsOf } from '../../contract/temporal/tagging.js';
import { compact } from '../../common/compact.js';
import type { Execution, PendingStep } from './execution.js';

const FINAL_STATUS = {
  completed: 'succeeded',
  failed: 'failed',
  timedOut: 'failed',
  canceled: 'canceled',
  terminated: 'canceled',
} as const;

export const TERMINATED_MESSAGE = 'The run was terminated, so no rollback ran.';

/** The error for a run that ended without its own code recording one. */
const FINAL_ERROR: Partial<Record<Execution['phase'], RunError>> = {
  canceled: { code: 'canceled', message: 'The run was canceled.' },
  failed: { code: 'operation_failed', message: 'The run failed.' },
  terminated: { code: 'terminated', message: TERMINATED_MESSAGE },
  timedOut: { code: 'deadline_exceeded', message: 'Temporal timed the workflow out, so no rollback ran.' },
};

function statusOf(
  { phase, facts, state, begun, cancelRequested, steps, children = [] }: Execution,
  waits: Wait[],
  nowMs: number,
): Status {
  if (phase !== 'open') return FINAL_STATUS[phase];
  if (state.error) return state.canceling ? 'canceling' : 'running';
  if (cancelRequested) return 'canceling';
  if (!begun || (facts.gated && !state.admitted)) return 'queued';
  const polled = waits.filter((wait) => wait.kind === 'poll').map((wait) => wait.name);
  const isWaiting = (step: PendingStep): boolean =>
    polled.includes(step.name) || rateLimitWaits(step, nowMs).length > 0;
  const hasBusyChild = children.length > (state.pause?.children ?? 0);
  const blocks = ({ kind }: Wait): boolean => kind !== 'resume' || !hasBusyChild;
  return waits.some(blocks) && steps.every(isWaiting) ? 'waiting' : 'running';
}

/** A cancel ends every pause, so none is shown while the cancel waits for a worker. */
function pausedSteps({ state, cancelRequested }: Execution): StepStatus[] {
  return cancelRequested && !state.error ? [] : (state.pause?.steps ?? []);
}

/** A heartbeat can be a moment old, so a turn that has come counts as taken. */
export function rateLimitWaits({ name, heartbeat }: PendingStep, nowMs: number): Wait[] {
  const { untilMs = 0, error } = heartbeat?.rateLimit ?? {};
  if (error) return [{ kind: 'rate_limit', name }];
  return untilMs > nowMs ? [{ kind: 'rate_limit', name, until: new Date(untilMs).toISOString() }] : [];
}

/** All of a `Run` that needs no further call: everything but its result and its problem. */
export function toRun(execution: Execution, nowMs: number): Run {
  const { phase, facts, state } = execution;
  const open = phase === 'open';
  const pending = execution.steps.filter((step) => !step.name.startsWith(BUILT_IN));
  const paused = pausedSteps(execution);
  const steps = open ? [...pending.map((step) => toStep(step, nowMs)), ...(state.retrying ?? []), ...paused] : [];
  const turns = pending.flatMap((step) => rateLimitWaits(step, nowMs));
  turns.sort((one, other) => (one.until ?? '').localeCompare(other.until ?? ''));
  const resumes = paused.map(({ name }): Wait => ({ kind: 'resume', name }));
  const waits = open ? [...resumes, ...(state.waitingFor ?? []), ...turns].slice(0, MAX_WAITS_SHOWN) : [];
  const progress = state.progress ?? steps.find((step) => step.progress)?.progress ?? state.stepProgress;
  const recorded = phase === 'failed' || phase === 'canceled' ? state.error : undefined;
  return compact({
    id: execution.id,
    operation: execution.type,
    status: statusOf(execution, waits, nowMs),
    createdAt: new Date(execution.startedMs).toISOString(),
    ...orderFieldsOf(facts),
    finishedAt: open || !execution.closedMs ? undefined : new Date(execution.closedMs).toISOString(),
    progress: open || !progress ? progress : compact({ ...progress, remainingMs: undefined }),
    steps: steps.length > 0 ? steps : undefined,
    waitingFor: waits.length > 0 ? waits : undefined,
    error: recorded ?? FINAL_ERROR[phase],
    rollbackErrors: state.rollbackErrors,
    supersededBy: state.supersededBy,
    retryOf: facts.retryOf,
    parentId: execution.parentId,
    caller: facts.caller,
    tags: tagsOf(facts),
  });
}

export function orderFieldsOf({
  startAtMs,
  startPriority,
  priority,
}: Partial<RunFacts>): Pick<Run, 'startAt' | 'priority'> {
  const startAt = startAtMs === undefined ? undefined : new Date(startAtMs).toISOString();
  return { startAt, priority: startPriority ?? priority };
}

export function toStep({ name, attempt, heartbeat, lastError, dueMs }: PendingStep, nowMs: number): StepStatus {
  return compact({
    name,
    // A reset in Temporal sets the attempt back to 1, and keeps the heartbeat.
    attempt: Math.max(1, attempt - (heartbeat?.idle ?? 0)),
    progress: heartbeat?.progress,
    lastError: heartbeat?.rateLimit?.error ?? lastError,
    nextAttemptAt: dueMs !== undefined && dueMs > nowMs ? new Date(dueMs).toISOString() : undefined,
  });
}
