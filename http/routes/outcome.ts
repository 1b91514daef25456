import { awaitFinalRun, awaitResult } from '../../client/status/end.js';
import { readRun } from '../../client/status/read.js';
import { isFinished, type Run } from '../../contract/run.js';
import { settlesWithin } from '../../common/abort.js';
import { type HeaderValues, json, linked, RETRY_AFTER } from '../responses.js';
import type { Call } from '../call.js';
import { preferredWaitMs } from '../headers.js';
import { problem } from '../problems.js';

export function waitMsOf({ request }: Pick<Call, 'request'>): number {
  return preferredWaitMs(request.headers.get('prefer'));
}

/** Runs `work`. If the request has `Prefer: wait`, it counts among the open waits meanwhile. */
export async function asWait<T>(call: Call, work: () => Promise<T>): Promise<T> {
  const close = waitMsOf(call) > 0 ? call.api.holdOpen() : undefined;
  return work().finally(close);
}

/** Returns the run once it has finished, or once the time in the request's `Prefer` header is up. */
export async function runAfterPreferredWait({ engine, signal, ...call }: Call, id: string): Promise<Run> {
  const over = new AbortController();
  const ending = awaitFinalRun(engine, id, signal, over.signal);
  if (await settlesWithin(ending, waitMsOf(call))) return ending;
  over.abort();
  return readRun(engine, id, signal);
}

/**
 * Returns 202 and the run. Pollers such as Logic Apps follow `Location` for as long as it responds with 202, and need
 * the header on every such response.
 */
export function accepted(call: Call, run: Run, headers?: HeaderValues): Response {
  const body = linked(call, run);
  return json(202, body, { Location: body.links.result, ...RETRY_AFTER, ...headers });
}

/**
 * The response of `/result`. A result is sent bare, because a poller hands the final body to its caller as the value. A
 * run's error is always 422, whatever its code, since clients retry a 409 or a 5xx.
 */
export async function outcome(call: Call, run: Run, headers?: HeaderValues): Promise<Response> {
  if (!isFinished(run)) return accepted(call, run, headers);
  if (run.error) return problem(422, { ...run.error, runId: run.id }, headers);
  // A `Run` leaves a large result out.
  return json(200, 'result' in run ? run.result : await awaitResult(call.engine, run.id, call.signal), headers);
}
