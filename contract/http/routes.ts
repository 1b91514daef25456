/**
 * The routes of the HTTP API. The handler, the access check, the OpenAPI document and the clients all read this table.
 * A row refers to its parameters and schemas by name, so that a browser's bundle does not include them.
 */
import { OPERATING_ROUTES, OPERATING_SUMMARIES } from './operating-routes.js';
import type { BodyName, ParameterName } from './schemas.js';

export interface Route {
  method: 'GET' | 'POST';
  /** Each `{name}` stands for one segment. */
  path: string;
  /** What the route does. Unless the route is keyless, this is one of the actions that `authorize` is asked about. */
  action: string;
  /**
   * Without this field, a caller needs the API key, if there is one, and the consent of `authorize`.
   * - `token`: a run's token is accepted instead, if the token allows the action on the run in the path.
   * - `keyless`: anyone may call the route.
   * - `operator`: the route exists only with `admin: true`, and never accepts a run's token.
   */
  access?: 'token' | 'keyless' | 'operator';
  /** The query parameters and request headers that the route reads. */
  parameters?: readonly ParameterName[];
  request?: BodyName;
  /** The body for each successful status. Every other status has a `Problem`. */
  responses: Record<number, BodyName>;
}

const FILTERS = ['operation', 'status', 'tag', 'caller', 'parent', 'idPrefix', 'since', 'until'] as const;

/** Each key is the route's `operationId` in OpenAPI. `GET /` lists the routes in this order. */
export const ROUTES = {
  getIndex: { method: 'GET', path: '/', action: 'describe', responses: { 200: 'Index' } },
  // A load balancer has no key.
  health: { method: 'GET', path: '/healthz', action: 'health', access: 'keyless', responses: { 200: 'Ok' } },
  getOpenApi: { method: 'GET', path: '/openapi.json', action: 'describe', responses: { 200: 'json' } },
  listOperations: { method: 'GET', path: '/operations', action: 'describe', responses: { 200: 'OperationList' } },
  start: {
    method: 'POST',
    path: '/operations/{name}',
    action: 'start',
    parameters: ['Idempotency-Key', 'Prefer', 'Webhook-URL', 'Start-At', 'Run-Priority', 'Run-Tags'],
    request: 'input',
    responses: { 200: 'result', 202: 'run' },
  },
  latest: { method: 'GET', path: '/operations/{name}/latest', action: 'read', responses: { 200: 'run' } },
  listRuns: {
    method: 'GET',
    path: '/runs',
    action: 'list',
    parameters: [...FILTERS, 'limit', 'cursor'],
    responses: { 200: 'RunPage' },
  },
  getRun: {
    method: 'GET',
    path: '/runs/{id}',
    action: 'read',
    access: 'token',
    parameters: ['Prefer'],
    responses: { 200: 'run' },
  },
  getResult: {
    method: 'GET',
    path: '/runs/{id}/result',
    action: 'read',
    access: 'token',
    parameters: ['Prefer'],
    responses: { 200: 'result', 202: 'run' },
  },
  watchRun: {
    method: 'GET',
    path: '/runs/{id}/events',
    action: 'read',
    access: 'token',
    parameters: ['Last-Event-ID'],
    responses: { 200: 'events', 204: 'none' },
  },
  streamRun: {
    method: 'GET',
    path: '/runs/{id}/stream',
    action: 'read',
    access: 'token',
    parameters: ['after', 'Last-Event-ID'],
    responses: { 200: 'stream', 204: 'none' },
  },
  listQuestions: {
    method: 'GET',
    path: '/runs/{id}/questions',
    action: 'read',
    access: 'token',
    responses: { 200: 'QuestionList' },
  },
  getTimeline: {
    method: 'GET',
    path: '/runs/{id}/timeline',
    action: 'read',
    access: 'token',
    parameters: ['afterEntry', 'entryLimit'],
    responses: { 200: 'Timeline' },
  },
  inspectStep: {
    method: 'GET',
    path: '/runs/{id}/timeline/{entry}',
    action: 'inspect',
    access: 'operator',
    parameters: ['full'],
    responses: { 200: 'StepDetails' },
  },
  cancelRun: {
    method: 'POST',
    path: '/runs/{id}/cancel',
    action: 'cancel',
    access: 'token',
    request: 'Reason',
    responses: { 200: 'run' },
  },
  signal: {
    method: 'POST',
    path: '/runs/{id}/signals/{name}',
    action: 'signal',
    parameters: ['to', 'Idempotency-Key'],
    request: 'payload',
    responses: { 200: 'run' },
  },
  // With `resume` in its body, this is an operator route, and its action is `resume`.
  retryRun: {
    method: 'POST',
    path: '/runs/{id}/retry',
    action: 'retry',
    parameters: ['Idempotency-Key', 'Prefer', 'Webhook-URL', 'Start-At', 'Run-Priority', 'Run-Tags'],
    request: 'Retry',
    responses: { 200: 'result', 202: 'run' },
  },
  downloadFile: {
    method: 'GET',
    path: '/runs/{id}/files/{fileId}',
    action: 'download',
    access: 'token',
    parameters: ['Range', 'If-Range'],
    responses: { 200: 'bytes', 206: 'bytes' },
  },
  uploadFile: {
    method: 'POST',
    path: '/files',
    action: 'upload',
    parameters: ['name'],
    request: 'bytes',
    responses: { 201: 'File' },
  },
  // The third party that calls back has no key. The token in the path is its only credential.
  answerCallback: {
    method: 'POST',
    path: '/callbacks/{token}',
    action: 'callback',
    access: 'keyless',
    request: 'json',
    responses: { 200: 'Ok' },
  },
  // Under /runs, any name would be the id of a run.
  countRuns: {
    method: 'GET',
    path: '/run-count',
    action: 'count',
    access: 'operator',
    parameters: FILTERS,
    responses: { 200: 'RunCount' },
  },
  terminateRun: {
    method: 'POST',
    path: '/runs/{id}/terminate',
    action: 'terminate',
    access: 'operator',
    request: 'Reason',
    responses: { 200: 'run' },
  },
  resumeRun: {
    method: 'POST',
    path: '/runs/{id}/resume',
    action: 'resume',
    access: 'operator',
    parameters: ['Idempotency-Key'],
    responses: { 200: 'run' },
  },
  ...OPERATING_ROUTES,
} as const satisfies Record<string, Route>;

export type RouteName = keyof typeof ROUTES;

/** The routes' summaries in OpenAPI. They are kept out of the rows so that a bundler can drop them. */
export const SUMMARIES: Record<RouteName, string> = {
  getIndex: 'The names of the operations, and the routes',
  health: 'Whether Temporal responds',
  getOpenApi: 'This document',
  listOperations: 'The operations',
  start: 'Start a run',
  latest: 'The newest run that succeeded',
  listRuns: 'List runs',
  getRun: "A run's status",
  getResult: "A run's result",
  watchRun: 'Server-sent events',
  streamRun: "A run's output stream, as server-sent events or JSON lines",
  listQuestions: "A run's open questions",
  getTimeline: "A run's steps, children, waits and signals",
  inspectStep: "A step's argument, result, error and log",
  cancelRun: 'Cancel a run',
  signal: 'Send the signal',
  retryRun: "Start a failed or canceled run's input again",
  downloadFile: "A run's file",
  uploadFile: 'Store a file for an input',
  answerCallback: "Answer a run's callback",
  countRuns: 'Count runs',
  terminateRun: 'End a run and its descendants at once, with no rollback',
  resumeRun: "Try a run's paused steps again",
  ...OPERATING_SUMMARIES,
};

/** The names of the routes that a handler serves, which include the operator routes only with `admin`. */
export function routeNames(admin: boolean): RouteName[] {
  return (Object.keys(ROUTES) as RouteName[]).filter((name) => admin || (ROUTES[name] as Route).access !== 'operator');
}

/** Where to send one request. The path is relative to the API's URL, and may have a query. */
export type Endpoint = Pick<Route, 'method' | 'path'>;

const SEGMENT = /\{\w+\}/g;

/** Fills in the segments of a route's path, in order, and percent-encodes them. */
export function endpoint({ method, path }: Route, ...segments: string[]): Endpoint {
  return { method, path: path.replace(SEGMENT, () => encodeURIComponent(segments.shift() ?? '')) };
}

/** A parameter with several values is repeated. */
export type Query = Record<string, string | string[] | undefined>;

/** Adds a query, without the parameters that are `undefined`. */
export function withQuery({ method, path }: Endpoint, parameters: Query): Endpoint {
  const pairs = Object.entries(parameters).flatMap(([name, value = []]) => [value].flat().map((each) => [name, each]));
  const query = new URLSearchParams(pairs).toString();
  return { method, path: query ? `${path}?${query}` : path };
}

/** Returns the source of a regular expression that matches the route's path and captures its segments. */
export function pathPattern({ path }: Route): string {
  return path.replaceAll('.', '\\.').replace(SEGMENT, '([^/?]+)');
}
