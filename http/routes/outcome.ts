import { awaitEnd, awaitResult } from '../../client/status/end.js';
import { abortable, settlesWithin } from '../../contract/abort.js';
import { isFinished, type Run } from '../../contract/run.js';
import { type HeaderValues, json, linked, RETRY_AFTER } from '../answers.js';
import type { Call } from '../call.js';
import { preferredWaitMs } from '../headers.js';
import { problem } from '../problems.js';

export function waitMsOf({ request }: Call): number {
  return preferredWaitMs(request.headers.get('prefer'));
}

/** Holds the call until the run ends, for as long as its `Prefer` header allows and its caller stays. */
export async function hold(call: Call, id: string): Promise<void> {
  const over = new AbortController();
  await settlesWithin(abortable(awaitEnd(call.engine, id, over.signal), call.signal), waitMsOf(call));
  over.abort();
}

/** 202 and the run. A poller that follows `Location` needs the header on every such answer. */
export function accepted(call: Call, run: Run, headers?: HeaderValues): Response {
  const body = linked(call, run);
  return json(202, body, { Location: body.links.result, ...RETRY_AFTER, ...headers });
}

/** What `/result` answers. A run's error is always 422, since clients send a 409 or a 5xx again. */
export async function outcome(call: Call, run: Run, headers?: HeaderValues): Promise<Response> {
  if (!isFinished(run)) return accepted(call, run, headers);
  if (run.error) return problem(422, { ...run.error, runId: run.id }, headers);
  // A `Run` leaves a large result out.
  return json(200, 'result' in run ? run.result : await awaitResult(call.engine, run.id, call.signal), headers);
}
