import type { temporal } from '@temporalio/proto';
import { type RunError } from '../../contract/errors/outlast-error.js';
import { externalNthIn } from '../../contract/temporal/external.js';
import { isPostponed, toOutlastError } from '../../contract/temporal/failure.js';
import { BUILT_IN, type Heartbeat, MEMO, type RunFacts, type RunState } from '../../contract/temporal/formats.js';
import { HANDED_BACK } from '../../contract/temporal/step-call.js';
import { callTemporal, decode, runNotFound, unlessNotFound } from '../call.js';
import type { Engine } from '../engine.js';
import { decodeExternalFailure } from './external-failure.js';
import { decodeFailure } from './history.js';
import { activityPause, isWorkflowPaused } from '../temporal-internals/pause.js';
import { hasCompletedWorkflowTask } from '../temporal-internals/reset-points.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';

/** A workflow as one `describe` or one row of a list shows it, decoded. */
export interface Execution {
  id: string;
  /** Temporal's own run id. */
  executionId: string;
  type: string;
  taskQueue: string;
  phase: 'open' | 'completed' | 'failed' | 'canceled' | 'terminated' | 'timedOut';
  /** When its first generation started. */
  startedMs: number;
  closedMs?: number;
  parentId?: string;
  /** The id of the newest event in its history when it was described. */
  lastEventId: number;
  facts: Partial<RunFacts>;
  state: RunState;
  /** Whether a worker has begun it. A list does not say, so this is `true` for a row of a list. */
  begun: boolean;
  cancelRequested: boolean;
  /** The workflow task that is scheduled or running. */
  task?: { attempt: number; waitingSinceMs?: number };
  steps: PendingStep[];
  /** The ids of its unfinished children. */
  children?: string[];
  /** Whether it was paused with Temporal's UI or CLI. */
  paused?: boolean;
}

export interface PendingStep {
  activityId: string;
  name: string;
  /** An old server does not report it. */
  taskQueue?: string;
  /** The attempt number as Temporal counts it. */
  attempt: number;
  heartbeat?: Heartbeat;
  lastError?: RunError;
  /** The worker that is running it, if one is. */
  worker?: string;
  /** When its next attempt is or was due, if no worker is running it. */
  dueMs?: number;
  /** Its last attempt went to a worker of the first release, which did not begin it. */
  handedBack?: boolean;
  /** Whether it was paused with Temporal's UI or CLI. */
  paused?: boolean;
}

/** Keyed by Temporal's `WorkflowExecutionStatus`. A workflow that continued as new is still open under the same id. */
const PHASES = { 2: 'completed', 3: 'failed', 4: 'canceled', 5: 'terminated', 7: 'timedOut' } as const;

/** The value of `SCHEDULED` in Temporal's `PendingActivityState`. */
const ACTIVITY_SCHEDULED = 1;

/** Temporal refuses a longer workflow ID, where we want to say that no such run exists. */
const MAX_ID_BYTES = 1000;

/** Describes any workflow, a helper or another app's included. */
export async function describeWorkflow(engine: Engine, id: string, signal?: AbortSignal): Promise<Execution> {
  if (typeof id !== 'string' || id === '' || Buffer.byteLength(id) > MAX_ID_BYTES) throw runNotFound(id);
  const described = await rawDescription(engine, id, signal);
  const info = described.workflowExecutionInfo ?? {};
  const execution = await decodeExecution(engine, info);
  if (execution.phase !== 'open' || execution.taskQueue !== engine.taskQueue) return execution;
  const task = described.pendingWorkflowTask;
  const cancelRequested = described.workflowExtendedInfo?.cancelRequested ?? false;
  // Before its start time, a run needs a worker only to be canceled.
  const neededFromMs = cancelRequested || execution.state.admitted ? 0 : (execution.facts.startAtMs ?? 0);
  const scheduledMs = task?.startedTime ? undefined : optionalTsToMs(task?.scheduledTime);
  return {
    ...execution,
    begun: hasCompletedWorkflowTask(info) || execution.facts.continued !== undefined,
    cancelRequested,
    task: task
      ? { attempt: task.attempt ?? 1, waitingSinceMs: scheduledMs && Math.max(scheduledMs, neededFromMs) }
      : undefined,
    steps: await Promise.all(described.pendingActivities.map((activity) => decodeStep(engine, id, activity))),
    children: described.pendingChildren.map((child) => child.workflowId ?? ''),
  };
}

/** Like `describeWorkflow`, but returns `undefined` for a workflow that does not exist. */
export function findWorkflow(engine: Engine, id: string, signal?: AbortSignal): Promise<Execution | undefined> {
  return unlessNotFound(describeWorkflow(engine, id, signal));
}

/** Returns Temporal's description of a workflow, with no payload decoded. */
export function rawDescription(
  engine: Engine,
  id: string,
  signal?: AbortSignal,
): Promise<temporal.api.workflowservice.v1.DescribeWorkflowExecutionResponse> {
  return callTemporal(engine, { signal, runId: id }, () =>
    engine.temporal.workflowService.describeWorkflowExecution({
      namespace: engine.namespace,
      execution: { workflowId: id },
    }),
  );
}

/** Describes one of this app's runs. Any other workflow is `run_not_found`. */
export async function describeRun(engine: Engine, id: string, signal?: AbortSignal): Promise<Execution> {
  const execution = await describeWorkflow(engine, id, signal);
  if (execution.taskQueue !== engine.taskQueue || execution.type.startsWith(BUILT_IN)) throw runNotFound(id);
  return execution;
}

export async function decodeExecution(
  engine: Engine,
  info: temporal.api.workflow.v1.IWorkflowExecutionInfo,
): Promise<Execution> {
  const id = info.execution?.workflowId ?? '';
  const taskQueue = info.taskQueue ?? '';
  // Another app's memo may need codecs or storage that we do not have.
  const memo = taskQueue === engine.taskQueue ? info.memo?.fields : undefined;
  const facts: Partial<RunFacts> = (await decode<RunFacts>(engine, id, memo?.[MEMO.facts])) ?? {};
  return {
    id,
    executionId: info.execution?.runId ?? '',
    type: info.type?.name ?? '',
    taskQueue,
    phase: PHASES[info.status as keyof typeof PHASES] ?? 'open',
    startedMs: facts.continued?.createdMs ?? optionalTsToMs(info.startTime) ?? 0,
    closedMs: optionalTsToMs(info.closeTime),
    parentId: info.parentExecution?.workflowId ?? undefined,
    lastEventId: Number(info.historyLength ?? 0),
    facts,
    state: (await decode<RunState>(engine, id, memo?.[MEMO.state])) ?? {},
    begun: true,
    cancelRequested: false,
    steps: [],
    paused: isWorkflowPaused(info),
  };
}

async function decodeStep(
  engine: Engine,
  runId: string,
  activity: temporal.api.workflow.v1.IPendingActivityInfo,
): Promise<PendingStep> {
  const name = activity.activityType?.name ?? '';
  // The failures and heartbeats of an external step are not in Outlast's formats.
  const isExternal = externalNthIn(activity.activityId) !== undefined;
  const failure = await (isExternal
    ? decodeExternalFailure(engine, runId, name, activity.lastFailure)
    : decodeFailure(engine, runId, activity.lastFailure));
  const heartbeat = isExternal
    ? undefined
    : await decode<Heartbeat>(engine, runId, activity.heartbeatDetails?.payloads?.[0]);
  const scheduled = activity.state === ACTIVITY_SCHEDULED;
  const pause = activityPause(activity);
  const running = !scheduled && !pause.inEffect;
  return {
    activityId: activity.activityId ?? '',
    name,
    taskQueue: activity.activityOptions?.taskQueue?.name ?? undefined,
    attempt: activity.attempt ?? 1,
    heartbeat,
    lastError:
      !failure || isPostponed(failure) ? heartbeat?.lastError : toOutlastError(failure, 'step_failed').toJSON(),
    handedBack: isPostponed(failure) && failure?.message === HANDED_BACK,
    paused: pause.requested,
    worker: running ? (activity.lastWorkerIdentity ?? undefined) : undefined,
    dueMs: scheduled ? optionalTsToMs(activity.nextAttemptScheduleTime ?? activity.scheduledTime) : undefined,
  };
}
