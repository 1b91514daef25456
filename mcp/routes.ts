/** MCP reaches operations and runs through the HTTP API's own routes, so that both apply the same rules. */
import { keyAsHeader } from '../contract/http/idempotency-key.js';
import { type RouteName, ROUTES } from '../contract/http/routes.js';
import { isFinished, type Run } from '../contract/run.js';
import type { Authorize } from '../http/access/request.js';
import type { Call } from '../http/call.js';
import { handlerOf } from '../http/routes/handlers.js';

interface RouteRequest {
  /** The values of the segments in the route's path. */
  path?: Record<string, string>;
  query?: Record<string, string>;
  body?: unknown;
  idempotencyKey?: string;
}

/** Returns the body of the route's response, or throws the error with which the route rejects the request. */
export async function callRoute<Body = Run>(call: Call, name: RouteName, given: RouteRequest = {}): Promise<Body> {
  const { path = {}, query, body, idempotencyKey } = given;
  const { method, action } = ROUTES[name];
  const url = new URL(`?${new URLSearchParams(query)}`, call.url);
  const headers = idempotencyKey === undefined ? undefined : { 'Idempotency-Key': keyAsHeader(idempotencyKey) };
  const { authorize } = call.api;
  // `authorize` gets the request that the client really sent.
  const authorizeOriginal: Authorize | undefined = authorize && ((_, access) => authorize(call.request, access));
  const response = await handlerOf(name)({
    ...call,
    // With no secret a route issues no token. A token is a credential, and must not reach a model.
    api: { ...call.api, authorize: authorizeOriginal, secret: undefined },
    action,
    url,
    request: new Request(url, { method, headers, body: JSON.stringify(body) }),
    // JSON can hold half of a surrogate pair, which a URL cannot, and Temporal takes it for a broken request.
    param: (segment) => (path[segment] ?? '').toWellFormed(),
  });
  return (await response.json()) as Body;
}

/** A `Run` leaves a large result out, and this puts it in. */
export async function withResult(call: Call, run: Run): Promise<Run> {
  if (!isFinished(run) || run.error || 'result' in run) return run;
  return { ...run, result: await callRoute<unknown>(call, 'getResult', { path: { id: run.id } }) };
}
