/** The schemas and parameters that the table of routes refers to. Only the OpenAPI document loads this file. */
import { LIST_STATUSES, type RunPage } from '../client.js';
import type { Issue, RunError } from '../errors/outlast-error.js';
import type { FileRef } from '../file-ref.js';
import type { InspectedError, InspectedValue, LogLine, StepDetails } from '../inspection.js';
import type { Progress } from '../progress.js';
import type { Links, Problem, Question, Run, Status, StepStatus, Wait } from '../run.js';
import type { StreamItem, StreamReset } from '../stream.js';
import { OPERATING_SCHEMAS } from './operating-schemas.js';
import { boolean, integer, listOf, number, object, oneOf, ref, type Schema, text, time } from './schema-builders.js';
import type { ApiIndex, OperationDescription, ProblemDetails, QuestionList, RunCount } from './bodies.js';
import { FINDING_PARAMETERS } from './filter-parameters.js';
import type { Timeline, TimelineEntry } from './timeline.js';

const issues = listOf(object<Issue>({ path: text, message: text }, {}));

const step = object<StepStatus>(
  { name: text, attempt: number },
  { progress: ref('Progress'), lastError: ref('RunError'), nextAttemptAt: time, paused: boolean, runId: text },
);

const wait = object<Wait>(
  { kind: oneOf<Wait['kind']>({ signal: 1, callback: 1, sleep: 1, poll: 1, rate_limit: 1, resume: 1 }) },
  { name: text, until: time, id: text, request: {} },
);

const question = object<Question>(
  { kind: oneOf<Question['kind']>({ signal: 1 }), name: text, id: text },
  { request: {}, until: time },
);

const streamEvent: Schema = {
  oneOf: [
    object<StreamItem>({ type: oneOf({ item: 1 }), id: text, step: text, call: text }, { value: {} }),
    object<StreamReset>({ type: oneOf({ reset: 1 }), id: text, step: text, call: text, keep: integer }, {}),
  ],
};

const problemCode = oneOf<Problem['code']>({
  no_worker: 1,
  cannot_replay: 1,
  code_missing: 1,
  unknown_operation: 1,
  storage_missing: 1,
  operation_stuck: 1,
  deadlock: 1,
  paused_in_temporal: 1,
});

const run = object<Run & { links: Links }>(
  {
    id: text,
    operation: text,
    status: oneOf<Status>({ queued: 1, running: 1, waiting: 1, canceling: 1, succeeded: 1, failed: 1, canceled: 1 }),
    createdAt: time,
    links: object<Links & { stream: string }>(
      { self: text, result: text, events: text, stream: text, cancel: text },
      { history: text },
    ),
  },
  {
    startAt: time,
    priority: integer,
    finishedAt: time,
    progress: ref('Progress'),
    steps: listOf(step),
    waitingFor: listOf(wait),
    queuePosition: number,
    problem: object<Problem>({ code: problemCode, message: text }, { fix: text }),
    result: {},
    error: ref('RunError'),
    rollbackErrors: listOf(ref('RunError')),
    supersededBy: text,
    retryOf: text,
    parentId: text,
    caller: text,
    tags: listOf(text),
  },
);

const timelineEntry = object<TimelineEntry>(
  {
    id: text,
    kind: oneOf<TimelineEntry['kind']>({ step: 1, child: 1, wait: 1, signal: 1, deploy: 1 }),
    status: oneOf<TimelineEntry['status']>({
      queued: 1,
      running: 1,
      retrying: 1,
      waiting: 1,
      succeeded: 1,
      failed: 1,
      canceled: 1,
      ended: 1,
    }),
    startedAt: time,
  },
  {
    name: text,
    finishedAt: time,
    lastAttemptAt: time,
    nextAttemptAt: time,
    attempts: integer,
    attemptsAtMost: boolean,
    error: ref('RunError'),
    lastError: ref('RunError'),
    progress: ref('Progress'),
    local: boolean,
    poll: boolean,
    rollback: boolean,
    stayed: oneOf<NonNullable<TimelineEntry['stayed']>>({ incompatible: 1, contract: 1 }),
    offset: integer,
    runId: text,
    waitsFor: oneOf<NonNullable<TimelineEntry['waitsFor']>>({ signal: 1, callback: 1, sleep: 1, resume: 1, turn: 1 }),
    until: time,
  },
);

const inspectedValue = object<InspectedValue>(
  {},
  {
    text,
    json: {},
    omitted: oneOf<NonNullable<InspectedValue['omitted']>>({ large: 1, not_kept: 1, unreadable: 1 }),
    note: text,
    bytes: integer,
  },
);

const inspectedError = object<InspectedError>(
  { code: text, message: text },
  { fix: text, issues, stack: text, causes: listOf(text) },
);

const logLine = object<LogLine>(
  { time, level: oneOf<LogLine['level']>({ debug: 1, info: 1, warn: 1, error: 1 }), attempt: integer, message: text },
  { fields: { type: 'object', additionalProperties: text } },
);

const stepDetails = object<Omit<StepDetails, Exclude<keyof TimelineEntry, 'error' | 'lastError'>>>(
  { argument: inspectedValue, logs: listOf(logLine) },
  {
    waitedMs: number,
    durationMs: number,
    result: inspectedValue,
    error: inspectedError,
    lastError: inspectedError,
    logsNote: text,
  },
);

const operation = object<OperationDescription>(
  { name: text },
  { description: text, input: {}, output: {}, signals: {} },
);

type SchemaName =
  | keyof typeof OPERATING_SCHEMAS
  | 'File'
  | 'Progress'
  | 'RunError'
  | 'Problem'
  | 'Run'
  | 'RunPage'
  | 'RunCount'
  | 'StreamEvent'
  | 'QuestionList'
  | 'Timeline'
  | 'StepDetails'
  | 'Index'
  | 'OperationList'
  | 'Reason'
  | 'Retry'
  | 'Ok';

/** The schemas that are the same for every app. */
export const SCHEMAS: Record<SchemaName, Schema> = {
  File: object<FileRef>({ id: text, name: text, type: text, size: number }, {}),
  Progress: object<Progress>({}, { done: number, total: number, message: text, data: {}, remainingMs: number }),
  RunError: object<RunError>({ code: text, message: text }, { fix: text, issues }),
  Problem: object<ProblemDetails>(
    {
      type: text,
      title: text,
      detail: text,
      error: object<ProblemDetails['error']>({ code: text, message: text }, {}),
    },
    { fix: text, issues, runId: text, credentialsRefused: boolean },
  ),
  Run: run,
  RunPage: object<RunPage>({ runs: listOf(ref('Run')) }, { cursor: text }),
  RunCount: object<RunCount>({ count: integer }, {}),
  StreamEvent: streamEvent,
  QuestionList: object<QuestionList>({ questions: listOf(question) }, {}),
  Timeline: object<Timeline>(
    { entries: listOf(timelineEntry), omitted: integer },
    { generation: integer, input: {}, inputOmitted: boolean, hasMore: boolean, resumed: boolean },
  ),
  StepDetails: {
    type: 'object',
    required: [timelineEntry, stepDetails].flatMap(({ required = [] }) => required),
    properties: { ...(timelineEntry.properties as object), ...(stepDetails.properties as object) },
  },
  Index: object<ApiIndex>({ operations: listOf(text), routes: listOf(text) }, {}),
  OperationList: object<{ operations: OperationDescription[] }>({ operations: listOf(operation) }, {}),
  Reason: object<{ reason?: string }>({}, { reason: text }),
  Retry: object<{ resume?: boolean }>(
    {},
    { resume: { ...boolean, description: 'Skips the steps that have finished. It needs the operator routes.' } },
  ),
  Ok: object<{ ok: true }>({ ok: boolean }, {}),
  ...OPERATING_SCHEMAS,
};

/** The bodies whose schemas come from the app's contracts. `payload` is a signal's. */
export type AppBodyName = 'input' | 'payload' | 'run' | 'result';

/**
 * What a request or a response contains. `json` is any JSON, `events` is a stream of server-sent events, and `stream` is
 * either that or JSON lines.
 */
export type BodyName = SchemaName | AppBodyName | 'json' | 'bytes' | 'events' | 'stream' | 'none';

/** The query parameters and request headers, as OpenAPI describes them. A parameter is optional text by default. */
export const PARAMETERS = {
  'Idempotency-Key': { in: 'header', description: 'A repeat with the same key has no further effect.' },
  Prefer: { in: 'header', description: '`wait=N` delays the response until the run ends, for up to 60 s.' },
  'Webhook-URL': { in: 'header', description: 'Gets a signed POST when the run ends.' },
  'Start-At': {
    in: 'header',
    description: 'When the run begins: a time with a zone, such as `2030-01-31T09:00:00Z`, or a delay, such as `+10m`.',
  },
  'Run-Priority': {
    in: 'header',
    description: "Overrides the operation's priority, and 1 goes first. It needs the operator routes.",
    schema: { type: 'integer', minimum: 1, maximum: 5 },
  },
  ...FINDING_PARAMETERS,
  'Last-Event-ID': {
    in: 'header',
    description: 'The id of the last event received. After the final event, the response is 204.',
  },
  after: { in: 'query', description: 'The id of the last event received. `Last-Event-ID` overrides it.' },
  afterEntry: { name: 'after', in: 'query', description: 'Returns a page of all entries, after the one with this id.' },
  entryLimit: {
    name: 'limit',
    in: 'query',
    description: 'Returns a page of all entries, with at most this many.',
    schema: { type: 'integer', minimum: 1, maximum: 1000 },
  },
  full: { in: 'query', description: 'Also loads values that are over 32 KiB.', schema: { type: 'boolean' } },
  to: {
    in: 'query',
    description: 'The id of the question that the signal answers. Unless it is open, the response is 409.',
  },
  Range: { in: 'header', description: 'One range of bytes, such as `bytes=0-99`.' },
  'If-Range': { in: 'header', description: "`Range` is ignored if this is not the file's `ETag`." },
  operation: { in: 'query', description: 'Lists only the runs of this operation.' },
  status: {
    in: 'query',
    description: 'Lists only the runs with this status.',
    schema: { type: 'string', enum: LIST_STATUSES },
  },
  limit: {
    in: 'query',
    description: 'The number of runs on a page.',
    schema: { type: 'integer', minimum: 1, maximum: 200 },
  },
  cursor: { in: 'query', description: 'The `cursor` of the previous page.' },
  name: { in: 'query', description: "The file's name.", required: true },
  token: { in: 'query', description: "The token from the run's links, which replaces the API key." },
};

export type ParameterName = keyof typeof PARAMETERS;
