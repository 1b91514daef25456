import type { Client, WorkflowExecutionInfo } from '@temporalio/client';
import { type Payload, tsToMs } from '@temporalio/common';
import type { temporal } from '@temporalio/proto';
import { inFlight } from '../../harness/in-flight.js';
import { digest, type Execution, note, type Recorded, type Returned, type Turn } from '../log.js';

const CODE_MARKER = /"outlast-code-(\w{32})-/;

type Event = temporal.api.history.v1.IHistoryEvent;

/** Logs what Temporal holds of every run, read with its own client and none of Outlast's code. */
export async function noteHistories(client: Client): Promise<void> {
  const runs: WorkflowExecutionInfo[] = [];
  for await (const info of client.workflow.list()) if (!info.workflowId.startsWith('outlast/')) runs.push(info);
  await inFlight(runs.length, 4, async (index) => {
    const { workflowId: run, runId } = runs[index]!;
    const events = (await client.workflow.getHandle(run, runId).fetchHistory()).events ?? [];
    note(executionOf(run, events));
    for (const event of events) recordedBy(run, event, events).forEach(note);
  });
}

function executionOf(run: string, events: Event[]): Execution {
  const last = events.at(-1)!;
  const ends = {
    succeeded: last.workflowExecutionCompletedEventAttributes,
    failed: last.workflowExecutionFailedEventAttributes,
    canceled: last.workflowExecutionCanceledEventAttributes,
    continued: last.workflowExecutionContinuedAsNewEventAttributes,
  };
  const payload = ends.succeeded?.result?.payloads?.[0];
  const isPlain = textOf(payload?.metadata?.encoding) === 'json/plain';
  const cancel = events.findIndex(
    (event) =>
      event.workflowExecutionCancelRequestedEventAttributes ??
      event.workflowExecutionSignaledEventAttributes?.signalName === 'cancel',
  );
  // Temporal holds an event back while a workflow task is under way, so whatever follows it was decided knowing of it.
  const calledAfter = (event: Event): string[] => labelsIn(event.activityTaskScheduledEventAttributes?.input?.payloads);
  return {
    is: 'execution',
    run,
    status: Object.entries(ends).find(([, attributes]) => attributes)?.[0] ?? 'unfinished',
    startedMs: tsToMs(events[0]!.eventTime),
    endedMs: tsToMs(last.eventTime),
    result: isPlain ? digest(JSON.parse(textOf(payload?.data))) : undefined,
    calledAfterCancel: cancel < 0 ? undefined : events.slice(cancel).flatMap(calledAfter),
    isContinuation: !!events[0]!.workflowExecutionStartedEventAttributes?.continuedExecutionRunId,
    children: events.flatMap((event) => event.startChildWorkflowExecutionInitiatedEventAttributes?.workflowId ?? []),
    priority: events[0]!.workflowExecutionStartedEventAttributes?.priority?.priorityKey || undefined,
    turns: turnsIn(events),
    failedTasks: events.flatMap((event) => event.workflowTaskFailedEventAttributes?.failure?.message || []),
  };
}

/** A run is on its worker's build, unless a marker from a worker of that build has named another version. */
function turnsIn(events: Event[]): Turn[] {
  const turns: Turn[] = [];
  for (const { workflowTaskCompletedEventAttributes: task, eventId, eventTime } of events) {
    if (!task) continue;
    const commands = events.filter((event) =>
      Object.values(event).some((field) => Number(field?.workflowTaskCompletedEventId) === Number(eventId)),
    );
    if (commands.length === 0) continue;
    const buildId = task.workerVersion?.buildId || task.deploymentVersion?.buildId || task.binaryChecksum || '';
    const deployed = buildId.replace('outlast-', '');
    const patches = commands.map((event) => event.markerRecordedEventAttributes?.details?.['patch-data']);
    const marked = patches.flatMap((patch) => CODE_MARKER.exec(textOf(patch?.payloads?.[0]?.data))?.[1] ?? []).at(-1);
    const last = turns.at(-1);
    const version = marked ?? (last?.deployed === deployed ? last.version : deployed);
    turns.push({ version, deployed, pid: parseInt(task.identity ?? ''), atMs: tsToMs(eventTime) });
  }
  return turns;
}

function recordedBy(run: string, event: Event, events: Event[]): (Recorded | Returned)[] {
  const common = { is: 'recorded', run, atMs: tsToMs(event.eventTime), eventId: Number(event.eventId) } as const;
  const ends = {
    completed: event.activityTaskCompletedEventAttributes,
    failed: event.activityTaskFailedEventAttributes,
    canceled: event.activityTaskCanceledEventAttributes,
    timedOut: event.activityTaskTimedOutEventAttributes,
  };
  const how = (Object.keys(ends) as Recorded['how'][]).find((name) => ends[name]);
  if (!how) {
    const ofLocalStep = event.markerRecordedEventAttributes?.details?.result?.payloads;
    return labelsIn(ofLocalStep).map((label) => ({
      ...common,
      label,
      how: 'completed',
      isLocal: true,
      try: tryIn(ofLocalStep, label),
    }));
  }
  const { scheduledEventId, startedEventId } = ends[how]!;
  const argument = events[Number(scheduledEventId) - 1]?.activityTaskScheduledEventAttributes?.input?.payloads;
  const identity = events[Number(startedEventId) - 1]?.activityTaskStartedEventAttributes?.identity;
  const pid = identity ? parseInt(identity) : undefined;
  // A large argument or a large result is in storage, but no call has both.
  const result = ends.completed?.result?.payloads;
  const finished = labelsIn(result);
  const [isBatch, isMetered] = ['"outcomes":', '"meteredMs":'].map((field) =>
    textOf(result?.[0]?.data).includes(field),
  );
  return [...new Set([...labelsIn(argument), ...finished])].map((label) =>
    isBatch && !finished.includes(label)
      ? { is: 'returned', run, label, eventId: common.eventId }
      : { ...common, label, how, pid, isMetered, try: tryIn(result, label) },
  );
}

function tryIn(result: Payload[] | null | undefined, label: string): string | undefined {
  return new RegExp(`"label":"${label}"[^{}]*"try":"([^"]+)"`).exec(textOf(result?.[0]?.data))?.[1];
}

function labelsIn(payloads?: Payload[] | null): string[] {
  return [...textOf(payloads?.[0]?.data).matchAll(/"label":"([^"]+)"/g)].map(([, label]) => label!);
}

function textOf(bytes?: Uint8Array | null): string {
  return Buffer.from(bytes ?? []).toString();
}
