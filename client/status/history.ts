import type { temporal } from '@temporalio/proto';
import { KIB } from '../../contract/limits.js';
import { BUILT_IN, type Envelope, type Terms } from '../../contract/temporal/formats.js';
import { callTemporal, decode, decodePayloads } from '../call.js';
import type { Engine } from '../engine.js';
import { localMarkerIn, localResultIn } from '../temporal-internals/local-activity-marker.js';

export type HistoryEvent = temporal.api.history.v1.IHistoryEvent;

const CLOSE_EVENT_ONLY = 2;
const MAX_PAGE_EVENTS = 250;
/** A page is one call, and has that call's time limit however large it is. */
const PAGE_BYTES = 512 * KIB;

/** Temporal responds to a long poll within 20 s. The rest is a margin. */
const LONG_POLL_TIMEOUT_MS = 30_000;

/**
 * Decodes only as much of a failure as `toOutlastError` reads. The SDK's own decoder would add a fifth to a cold start.
 */
export async function decodeFailure(
  engine: Engine,
  runId: string,
  failure?: temporal.api.failure.v1.IFailure | null,
): Promise<Error | undefined> {
  if (!failure) return undefined;
  const { applicationFailureInfo: thrown, timeoutFailureInfo: timeout, canceledFailureInfo: canceled } = failure;
  const { failureConverter, payloadConverter } = engine.converter;
  const details = { payloads: await decodePayloads(engine, runId, thrown?.details?.payloads ?? []) };
  const wraps = failure.activityFailureInfo ?? failure.childWorkflowExecutionFailureInfo;
  if (wraps && failure.cause) return decodeFailure(engine, runId, failure.cause);
  return failureConverter.failureToError(
    {
      ...failure,
      cause: undefined,
      applicationFailureInfo: thrown && { ...thrown, details },
      timeoutFailureInfo: timeout && { timeoutType: timeout.timeoutType },
      canceledFailureInfo: canceled && {},
    },
    payloadConverter,
  );
}

/** The event that closed the run. With `wait`, Temporal holds the call for up to 20 s until there is one. */
export async function closeEvent(
  engine: Engine,
  runId: string,
  { wait = false, signal }: { wait?: boolean; signal?: AbortSignal },
): Promise<HistoryEvent | undefined> {
  const read = (): Promise<{ history?: temporal.api.history.v1.IHistory | null }> =>
    engine.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: engine.namespace,
      execution: { workflowId: runId },
      historyEventFilterType: CLOSE_EVENT_ONLY,
      waitNewEvent: wait,
      skipArchival: true,
    });
  const { history } = await callTemporal(engine, { signal, runId }, () =>
    wait ? engine.connection.withDeadline(Date.now() + LONG_POLL_TIMEOUT_MS, read) : read(),
  );
  const event = history?.events?.at(-1);
  return event?.workflowExecutionContinuedAsNewEventAttributes ? undefined : event;
}

/** The input of the run's newest generation, or of the execution with this id, as it was given. */
export async function inputOf(
  engine: Engine,
  runId: string,
  signal?: AbortSignal,
  executionId?: string,
): Promise<unknown> {
  const { history } = await callTemporal(engine, { signal, runId }, () =>
    engine.temporal.workflowService.getWorkflowExecutionHistory({
      namespace: engine.namespace,
      execution: { workflowId: runId, runId: executionId },
      maximumPageSize: 1,
    }),
  );
  return decode(engine, runId, history?.events?.[0]?.workflowExecutionStartedEventAttributes?.input?.payloads?.[0]);
}

/**
 * The events that the run's code had not acted on when it was described, and any since, newest first. A worker may have
 * advanced it meanwhile, and what it then handled would otherwise show in neither the description nor these.
 */
export async function* unhandledEvents(
  engine: Engine,
  execution: { id: string; executionId: string; lastEventId: number },
  signal?: AbortSignal,
): AsyncIterable<HistoryEvent> {
  for await (const event of eventsNewestFirst(engine, execution, signal)) {
    if (event.workflowTaskCompletedEventAttributes && Number(event.eventId) <= execution.lastEventId) return;
    yield event;
  }
}

/** Most readers need only the last few events, so the pages start small and grow. */
export async function* eventsNewestFirst(
  engine: Engine,
  { id, executionId }: { id: string; executionId: string },
  signal?: AbortSignal,
): AsyncIterable<HistoryEvent> {
  let nextPageToken: Uint8Array | undefined;
  let maximumPageSize = 20;
  do {
    const request = { namespace: engine.namespace, execution: { workflowId: id, runId: executionId } };
    const page = await callTemporal(engine, { signal, runId: id }, () =>
      engine.temporal.workflowService.getWorkflowExecutionHistoryReverse({
        ...request,
        maximumPageSize,
        nextPageToken,
      }),
    );
    yield* page.history?.events ?? [];
    nextPageToken = page.nextPageToken;
    maximumPageSize = Math.min(2 * maximumPageSize, MAX_PAGE_EVENTS);
  } while (nextPageToken?.length);
}

/** Whether the event is the last of its execution. */
export function isCloseEvent(event: HistoryEvent): boolean {
  return Boolean(
    event.workflowExecutionCompletedEventAttributes ??
    event.workflowExecutionContinuedAsNewEventAttributes ??
    event.workflowExecutionFailedEventAttributes ??
    event.workflowExecutionCanceledEventAttributes ??
    event.workflowExecutionTerminatedEventAttributes ??
    event.workflowExecutionTimedOutEventAttributes,
  );
}

/**
 * Temporal reads a history only from one of its ends, so a few new events are read from the newest backwards. Pass their
 * mean size, if it is known, to have large events read in smaller pages.
 */
export async function* eventsAfter(
  engine: Engine,
  { id, executionId }: { id: string; executionId: string },
  eventId: number,
  signal?: AbortSignal,
  meanEventBytes = 0,
): AsyncIterable<HistoryEvent> {
  const service = engine.temporal.workflowService;
  const fromStart = eventId === 0;
  const pageSize = Math.min(Math.ceil(PAGE_BYTES / Math.max(1, meanEventBytes)), MAX_PAGE_EVENTS);
  const newestFirst: HistoryEvent[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = {
      namespace: engine.namespace,
      execution: { workflowId: id, runId: executionId },
      maximumPageSize: fromStart || nextPageToken ? pageSize : Math.min(pageSize, 10),
      nextPageToken,
    };
    const page = await callTemporal<{ history?: { events?: HistoryEvent[] | null } | null; nextPageToken: Uint8Array }>(
      engine,
      { signal, runId: id },
      () =>
        fromStart ? service.getWorkflowExecutionHistory(request) : service.getWorkflowExecutionHistoryReverse(request),
    );
    const events = page.history?.events ?? [];
    const fresh = events.filter((event) => Number(event.eventId) > eventId);
    if (fromStart) yield* fresh;
    else newestFirst.push(...fresh);
    nextPageToken = fresh.length < events.length ? undefined : page.nextPageToken;
  } while (nextPageToken?.length);
  yield* newestFirst.reverse();
}

/** The run's second argument, if this is the event that started it. */
export async function envelopeIn(engine: Engine, runId: string, event: HistoryEvent): Promise<Envelope | undefined> {
  const payload = event.workflowExecutionStartedEventAttributes?.input?.payloads?.[1];
  return (await decode<Envelope | null>(engine, runId, payload)) ?? undefined;
}

/** A client's start passes the terms as an argument. Any other run gets them from a local activity. */
export async function termsIn(engine: Engine, runId: string, event: HistoryEvent): Promise<Terms | undefined> {
  if (localMarkerIn(event)?.activity_type === `${BUILT_IN}accept`) {
    return decode<Terms>(engine, runId, localResultIn(event));
  }
  return (await envelopeIn(engine, runId, event))?.terms;
}
