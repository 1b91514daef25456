import { watchRun } from '../../client/status/watch.js';
import { isFinished } from '../../contract/run.js';
import { permittedRunToFollow } from '../access/authorize.js';
import { newResponse, linked } from '../responses.js';
import type { Call } from '../call.js';
import { EVENT_STREAM } from '../event-source.js';
import { type Chunks, liveResponse } from '../live-response.js';
import { logServerError, statusOfError } from '../problems.js';

/**
 * `EventSource` reconnects whenever a stream ends, and only a response such as 204 stops it. Only the final event has
 * an id, so a reconnect with this `Last-Event-ID` has seen the end and gets the 204.
 */
const FINAL_ID = 'final';

export async function getEvents(call: Call): Promise<Response> {
  const { id, phase } = await permittedRunToFollow(call);
  if (phase !== 'open' && call.request.headers.get('last-event-id') === FINAL_ID) return newResponse(204, null);
  return liveResponse(call, EVENT_STREAM, (signal) => runEvents(call, id, signal));
}

/**
 * Each event is the whole run, so a reconnect needs no log of missed events, and a slow reader can skip to the newest
 * state. Events have no name, because `EventSource.onmessage` receives only unnamed events. The run is not watched
 * until the first read.
 */
async function* runEvents(call: Call, id: string, signal: AbortSignal): Chunks {
  try {
    for await (const run of watchRun(call.engine, id, signal)) {
      yield `${isFinished(run) ? `id: ${FINAL_ID}\n` : ''}data: ${JSON.stringify(linked(call, run))}\n\n`;
    }
  } catch (error) {
    // The stream just ends, without the final id. The caller reconnects, and is then told what is wrong.
    if (!signal.aborted && !statusOfError(error)) logServerError(error, call.api.logger, call.action);
  }
}
