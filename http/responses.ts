import { isFinished, type Run } from '../contract/run.js';
import { compact } from '../common/compact.js';
import { linksOf } from '../contract/http/links.js';
import type { Call } from './call.js';

export type HeaderValues = Record<string, string>;

/** Whole seconds, as HTTP requires, and never 0, which would make a poller loop without a pause. */
export const RETRY_AFTER = { 'Retry-After': '1' };

/** Compressing middleware would hold back the events of a stream, and break the byte ranges of a download. */
export const UNTRANSFORMED = { 'Cache-Control': 'no-store, no-transform' };

/**
 * A cached status would make a poller wait for ever, and `nosniff` keeps a browser from treating a result as a page.
 */
export function newResponse(status: number, body: BodyInit | null, headers: HeaderValues = {}): Response {
  return new Response(body, {
    status,
    headers: { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', ...headers },
  });
}

export function json(status: number, value: unknown, headers: HeaderValues = {}): Response {
  // The line break keeps a shell's prompt off the last line of the response.
  return newResponse(status, `${JSON.stringify(value ?? null)}\n`, {
    // Without a charset, some clients, such as Windows PowerShell, decode the body as Latin-1.
    'Content-Type': 'application/json; charset=utf-8',
    ...headers,
  });
}

/**
 * Returns 200 and the run, with `Retry-After` while the run is unfinished. A cancel and a signal use this too, never
 * 202, because a generic poller would take a 202 for a new operation to follow.
 */
export function runResponse(call: Call, run: Run): Response {
  return json(200, linked(call, run), isFinished(run) ? {} : RETRY_AFTER);
}

/**
 * Adds a run's links. They are absolute, since not every poller resolves a relative URL. A `Run` must never get a
 * `resourceLocation` field: Azure's poller would fetch the result from there instead of from `Location`.
 */
export function linked({ api, engine, base, verifiedToken }: Call, run: Run): Run & Required<Pick<Run, 'links'>> {
  const [namespace, id] = [engine.namespace, run.id].map(encodeURIComponent);
  const history = api.uiUrl && `${api.uiUrl}/namespaces/${namespace}/workflows/${id}`;
  const token = verifiedToken?.runId === run.id ? verifiedToken.token : undefined;
  return { ...run, links: compact({ ...linksOf(base, run.id, token), history }) };
}
