import { isFinished, type Run } from '../contract/run.js';
import { compact } from '../common/compact.js';
import { linksOf } from '../contract/http/links.js';
import type { Call } from './call.js';

export type HeaderValues = Record<string, string>;

export const RETRY_AFTER = { 'Retry-After': '1' };

/** Compressing middleware would hold back the events of a stream, and break the byte ranges of a download. */
export const UNTRANSFORMED = { 'Cache-Control': 'no-store, no-transform' };

export function answer(status: number, body: BodyInit | null, headers: HeaderValues = {}): Response {
  return new Response(body, {
    status,
    headers: { 'Cache-Control': 'no-store', 'X-Content-Type-Options': 'nosniff', ...headers },
  });
}

export function json(status: number, value: unknown, headers: HeaderValues = {}): Response {
  // The line break keeps a shell's prompt off the answer.
  return answer(status, `${JSON.stringify(value ?? null)}\n`, {
    'Content-Type': 'application/json; charset=utf-8',
    ...headers,
  });
}

/** 200 and the run, with `Retry-After` while it is worth asking again. */
export function runResponse(call: Call, run: Run): Response {
  return json(200, linked(call, run), isFinished(run) ? {} : RETRY_AFTER);
}

export function linked({ api, engine, base, pass }: Call, run: Run): Run & Required<Pick<Run, 'links'>> {
  const [namespace, id] = [engine.namespace, run.id].map(encodeURIComponent);
  const history = api.uiUrl && `${api.uiUrl}/namespaces/${namespace}/workflows/${id}`;
  const token = pass?.runId === run.id ? pass.token : undefined;
  return { ...run, links: compact({ ...linksOf(base, run.id, token), history }) };
}
