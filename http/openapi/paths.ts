/** The routes that are the same for every app, and the parts that routes are described with. */
import { LIST_STATUSES } from '../../contract/client.js';
import { listOf, object, oneOf, ref, type Schema, text } from './components.js';

const parameter = (where: string, name: string, description: string, schema = text): object => ({
  in: where,
  name,
  description,
  schema,
  required: where === 'path',
});
export const runId = parameter('path', 'id', "The run's id.");
export const key = parameter('header', 'Idempotency-Key', 'A repeat with the same key has no further effect.');
const prefer = parameter('header', 'Prefer', '`wait=N` holds the answer until the run ends, for up to 60 s.');
export const startHeaders = [key, prefer, parameter('header', 'Webhook-URL', 'Gets a signed POST when the run ends.')];

export const json = (schema: Schema): object => ({ 'application/json': { schema } });
const bytes = { '*/*': { schema: { type: 'string', format: 'binary' } } };
export const answer = (description: string, content?: object): object => ({ description, content });

export function route(operationId: string, summary: string | undefined, responses: object, more: object = {}): object {
  const problem = answer("A refusal, or with 422 the run's own error.", {
    'application/problem+json': { schema: ref('Problem') },
  });
  return { operationId, summary, ...more, responses: { ...responses, default: problem } };
}

export function startAnswers(run: Schema, result: Schema): object {
  const headers = Object.fromEntries(
    ['Location', 'Operation-Location', 'Retry-After'].map((name) => [name, { schema: text }]),
  );
  return {
    200: answer('The run ended within `Prefer: wait`, with this result.', json(result)),
    202: { ...answer('The run is stored. `Location` will give its result.', json(run)), headers },
  };
}

function stopPath(operationId: string, summary: string, run: Schema): object {
  const request = { parameters: [runId], requestBody: { content: json(object({}, { reason: text })) } };
  return { post: route(operationId, summary, { 200: answer('The run.', json(run)) }, request) };
}

/** The routes that exist only with `admin: true`. */
export function operatorPaths(run: Schema): Record<string, object> {
  return {
    '/runs/{id}/terminate': stopPath('terminateRun', 'End a run and its descendants at once, with no rollback', run),
  };
}

export function commonPaths(run: Schema, result: Schema): Record<string, object> {
  const theRun = { 200: answer('The run.', json(run)) };
  const ofRun = (...more: object[]): object => ({ parameters: [runId, ...more] });
  const filters = [
    parameter('query', 'operation', 'Only its runs.'),
    parameter('query', 'status', 'Only such runs.', oneOf(...LIST_STATUSES)),
    parameter('query', 'limit', 'Rows on a page.', { type: 'integer', minimum: 1, maximum: 200 }),
    parameter('query', 'cursor', 'From the page before.'),
  ];
  const operations = listOf(object({ name: text }, { description: text, input: {}, output: {}, signals: {} }));
  const page = object({ runs: listOf(ref('Run')) }, { cursor: text });
  const entry = object(
    { id: text, kind: oneOf('step', 'child', 'wait', 'signal'), status: text, startedAt: text },
    {
      name: text,
      finishedAt: text,
      attempts: { type: 'integer' },
      error: ref('RunError'),
      lastError: ref('RunError'),
      runId: text,
    },
  );
  const timeline = object(
    { entries: listOf(entry), omitted: { type: 'integer' } },
    { input: {}, inputOmitted: { type: 'boolean' } },
  );
  return {
    '/operations': {
      get: route('listOperations', 'The operations', {
        200: answer('With JSON Schemas.', json(object({ operations }))),
      }),
    },
    '/runs': { get: route('listRuns', 'List runs', { 200: answer('A page.', json(page)) }, { parameters: filters }) },
    '/runs/{id}': { get: route('getRun', "A run's status", theRun, ofRun(prefer)) },
    '/runs/{id}/result': { get: route('getResult', "A run's result", startAnswers(run, result), ofRun(prefer)) },
    '/runs/{id}/events': {
      get: route(
        'watchRun',
        'Server-sent events',
        { 200: answer('Each is the whole run.', { 'text/event-stream': { schema: text } }) },
        ofRun(),
      ),
    },
    '/runs/{id}/timeline': {
      get: route(
        'getTimeline',
        "A run's steps, children, waits and signals",
        { 200: answer('Oldest first.', json(timeline)) },
        ofRun(),
      ),
    },
    '/runs/{id}/cancel': stopPath('cancelRun', 'Cancel a run', run),
    '/runs/{id}/retry': {
      post: route(
        'retryRun',
        "Start a failed or canceled run's input again",
        startAnswers(run, result),
        ofRun(...startHeaders),
      ),
    },
    '/runs/{id}/files/{fileId}': {
      get: route(
        'downloadFile',
        "A run's file",
        { 200: answer('Its bytes.', bytes) },
        ofRun(parameter('path', 'fileId', "The file's id.")),
      ),
    },
    '/files': {
      post: route(
        'uploadFile',
        'Store a file for an input',
        { 201: answer('The file.', json(ref('File'))) },
        {
          parameters: [{ ...parameter('query', 'name', "The file's name."), required: true }],
          requestBody: { required: true, content: bytes },
        },
      ),
    },
    '/callbacks/{token}': {
      post: route(
        'answerCallback',
        "Answer a run's callback",
        { 200: answer('It is stored.') },
        {
          parameters: [parameter('path', 'token', 'Its only credential.')],
          requestBody: { content: json({}) },
          security: [],
        },
      ),
    },
    '/healthz': { get: route('health', 'Whether Temporal answers', { 200: answer('It does.') }, { security: [] }) },
  };
}
