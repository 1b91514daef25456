/** Turns a row of the table of routes into an OpenAPI operation. */
import { type Route, type RouteName, ROUTES, SUMMARIES } from '../../contract/http/routes.js';
import { ref, type Schema, text } from '../../contract/http/schema-builders.js';
import { type AppBodyName, type BodyName, PARAMETERS, SCHEMAS } from '../../contract/http/schemas.js';
import { JSON_LINES_TYPES } from '../../contract/http/stream.js';

/** What a route's description takes from the app. */
export interface RouteDetails {
  schemas: Partial<Record<AppBodyName, Schema>>;
  /** The operation or signal that replaces `{name}` in the path. */
  name?: string;
  summary?: string;
  bodyRequired?: boolean;
  /** The request's content in media types other than JSON. */
  otherContent?: object;
}

const SEGMENTS: Record<string, string> = {
  id: "The run's id.",
  operation: 'The name of the operation that the schedule starts.',
  entry: "The id of a step or a child in the run's timeline.",
  fileId: "The file's id.",
  token: "The callback's only credential.",
};

const LOCATIONS = ['Location', 'Operation-Location'];

/** A response is described by the entry for its status, or else by the entry for its body. */
const RESPONSES: Partial<Record<number | BodyName, { description: string; headers?: string[] }>> = {
  202: {
    description: 'The run is stored and has not finished. `Location` will return its result.',
    headers: [...LOCATIONS, 'Retry-After'],
  },
  204: { description: 'The caller has already received the final event.' },
  206: {
    description: 'The requested range of the file.',
    headers: ['Content-Disposition', 'Accept-Ranges', 'ETag', 'Content-Range'],
  },
  run: { description: 'The run.', headers: ['Retry-After'] },
  result: { description: 'The run has succeeded, with this result.', headers: LOCATIONS },
  bytes: { description: "The file's bytes.", headers: ['Content-Disposition', 'Accept-Ranges', 'ETag'] },
  events: { description: 'Each event is the whole run.' },
  stream: { description: 'Each event or line is a `StreamEvent`. `Accept` chooses the format.' },
  QuestionList: { description: 'The open questions, oldest first.' },
  File: { description: 'The file.' },
  OperationList: { description: 'The operations, with their JSON Schemas.' },
  RunPage: { description: 'One page of runs.' },
  StepDetails: { description: 'The step or child.' },
  Timeline: { description: 'The entries, oldest first.' },
  Problem: {
    description: "Why the request was rejected, or with 422 the run's own error.",
    headers: [...LOCATIONS, 'Retry-After', 'WWW-Authenticate', 'Content-Range'],
  },
};

/** Returns the route's path, and its entry under that path in the OpenAPI document. */
export function describeRoute(routeName: RouteName, details: RouteDetails): [path: string, item: object] {
  const route: Route = ROUTES[routeName];
  const { name, schemas, summary = SUMMARIES[routeName], otherContent } = details;
  const path = name === undefined ? route.path : route.path.replace('{name}', () => name);
  const responses = Object.entries({ ...route.responses, default: 'Problem' as const }).map(([status, body]) => {
    const { description = 'The request succeeded.', headers } = RESPONSES[Number(status)] ?? RESPONSES[body] ?? {};
    const described = headers && Object.fromEntries(headers.map((header) => [header, { schema: text }]));
    return [status, { description, headers: described, content: contentOf(body, schemas) }];
  });
  const operation = {
    operationId: name === undefined ? routeName : `${routeName}-${name}`,
    summary,
    parameters: parametersOf(route, path),
    requestBody: route.request && {
      required: details.bodyRequired ?? route.request === 'bytes',
      content: { ...contentOf(route.request, schemas), ...otherContent },
    },
    responses: Object.fromEntries(responses),
    ...(route.access === 'keyless' && { security: [] }),
  };
  return [path, { [route.method.toLowerCase()]: operation }];
}

function parametersOf({ parameters = [], access }: Route, path: string): object[] {
  const segments = path.match(/(?<=\{)\w+/g) ?? [];
  const others = access === 'token' ? [...parameters, 'token' as const] : parameters;
  return [
    ...segments.map((name) => ({ in: 'path', name, description: SEGMENTS[name], schema: text, required: true })),
    ...others.map((name) => ({ name, schema: text, required: false, ...PARAMETERS[name] })),
  ];
}

function contentOf(body: BodyName, schemas: RouteDetails['schemas']): object | undefined {
  if (body === 'none') return undefined;
  if (body === 'bytes') return { '*/*': { schema: { type: 'string', format: 'binary' } } };
  if (body === 'events') return { 'text/event-stream': { schema: text } };
  if (body === 'stream') {
    const lines = JSON_LINES_TYPES.map((type) => [type, { schema: ref('StreamEvent') }]);
    return { ...contentOf('events', schemas), ...Object.fromEntries(lines) };
  }
  const schema = body in SCHEMAS ? ref(body) : (schemas[body as AppBodyName] ?? {});
  return { [body === 'Problem' ? 'application/problem+json' : 'application/json']: { schema } };
}
