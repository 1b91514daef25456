/** Finds the few events of a history that belong to one step or child. */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from '../status/execution.js';
import { eventsAfter, eventsNewestFirst, type HistoryEvent, isCloseEvent } from '../status/history.js';
import { settledSize } from '../status/history-size.js';

export type Generation = Pick<Execution, 'id' | 'executionId'>;

/** Each generation names only the one before it, so each step back costs a call. */
const MAX_GENERATIONS_BACK = 50;

/** Returns `undefined` if the run has not reached that generation. */
export async function generationOf(
  engine: Engine,
  { id, executionId, facts: { continued } }: Execution,
  wanted: number,
  signal?: AbortSignal,
): Promise<Generation | undefined> {
  const back = (continued?.generation ?? 1) - wanted;
  if (back < 0) return undefined;
  if (continued && wanted === 1) return { id, executionId: continued.firstExecutionId };
  if (back > MAX_GENERATIONS_BACK) {
    throw new OutlastError('invalid_request', `The run has continued ${back} times since that step.`, {
      fix: "Give an id from the run's current timeline.",
    });
  }
  for (let step = 0; step < back; step++) {
    const request = { namespace: engine.namespace, execution: { workflowId: id, runId: executionId } };
    const { history } = await callTemporal(engine, { signal, runId: id }, () =>
      engine.temporal.workflowService.getWorkflowExecutionHistory({ ...request, maximumPageSize: 1 }),
    );
    const earlier = history?.events?.[0]?.workflowExecutionStartedEventAttributes?.continuedExecutionRunId;
    if (!earlier) return undefined;
    executionId = earlier;
  }
  return { id, executionId };
}

/**
 * Returns the event `eventId`, and those that began or ended its work, in order. The event that closed the generation may
 * follow. The history is read from whichever end is nearer.
 */
export async function eventsOfEntry(
  engine: Engine,
  generation: Generation,
  eventId: number,
  signal?: AbortSignal,
): Promise<HistoryEvent[]> {
  const size = await settledSize(engine, generation, signal);
  const isWanted = (event: HistoryEvent): boolean =>
    Number(event.eventId) === eventId || [startOf(event), endOf(event)].includes(eventId) || isCloseEvent(event);
  const found: HistoryEvent[] = [];
  if (eventId > size.events / 2) {
    for await (const event of eventsNewestFirst(engine, generation, signal)) {
      if (isWanted(event)) found.unshift(event);
      if (Number(event.eventId) <= eventId) break;
    }
    return found;
  }
  for await (const event of eventsAfter(engine, generation, 0, signal, size.bytes / size.events)) {
    if (isWanted(event)) found.push(event);
    const hasLaterEvents =
      event.activityTaskScheduledEventAttributes ?? event.startChildWorkflowExecutionInitiatedEventAttributes;
    if (endOf(event) === eventId || (Number(event.eventId) === eventId && !hasLaterEvents)) break;
  }
  return found;
}

/** The id of the event whose step or child this event starts, or else NaN. */
export function startOf(event: HistoryEvent): number {
  return Number(
    event.activityTaskStartedEventAttributes?.scheduledEventId ??
      event.childWorkflowExecutionStartedEventAttributes?.initiatedEventId,
  );
}

function endOf(event: HistoryEvent): number {
  const step =
    event.activityTaskCompletedEventAttributes ??
    event.activityTaskFailedEventAttributes ??
    event.activityTaskTimedOutEventAttributes ??
    event.activityTaskCanceledEventAttributes;
  const child =
    event.childWorkflowExecutionCompletedEventAttributes ??
    event.childWorkflowExecutionFailedEventAttributes ??
    event.childWorkflowExecutionCanceledEventAttributes ??
    event.childWorkflowExecutionTerminatedEventAttributes ??
    event.childWorkflowExecutionTimedOutEventAttributes ??
    event.startChildWorkflowExecutionFailedEventAttributes;
  return Number(step?.scheduledEventId ?? child?.initiatedEventId);
}
