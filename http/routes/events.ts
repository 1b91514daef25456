import { describeRun } from '../../client/status/execution.js';
import { sharedPerRun } from '../../client/status/shared.js';
import { watchRun } from '../../client/status/watch.js';
import { isFinished } from '../../contract/run.js';
import { permittedRun } from '../access/authorize.js';
import { newResponse, linked } from '../responses.js';
import type { Call } from '../call.js';
import { EVENT_STREAM_HEADERS } from '../event-source.js';
import { logServerError, statusOfError } from '../problems.js';

/** Proxies cut a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;

/**
 * `EventSource` reconnects whenever a stream ends, and only a response such as 204 stops it. Only the final event has
 * an id, so a reconnect with this `Last-Event-ID` has seen the end and gets the 204.
 */
const FINAL_ID = 'final';

/** Many watchers that connect at once share one call to Temporal. */
const shareDescription = sharedPerRun(describeRun);

export async function getEvents(call: Call): Promise<Response> {
  const described = shareDescription(call.engine, call.param('id'));
  const { id, phase } = await permittedRun(call, described.value).finally(described.leave);
  if (phase !== 'open' && call.request.headers.get('last-event-id') === FINAL_ID) return newResponse(204, null);
  // Nobody reads the body of a response to HEAD, so nothing would ever close its stream.
  return newResponse(200, call.request.method === 'HEAD' ? null : eventStream(call, id), EVENT_STREAM_HEADERS);
}

/**
 * Each event is the whole run, so a reconnect needs no log of missed events, and a slow reader can skip to the newest
 * state. Events have no name, because `EventSource.onmessage` receives only unnamed events. The run is not watched
 * until the first read.
 */
function eventStream(call: Call, id: string): ReadableStream<Uint8Array> {
  const close = call.api.holdOpen();
  const gone = new AbortController();
  const runs = watchRun(call.engine, id, gone.signal);
  let keepAlive: NodeJS.Timeout | undefined;
  let canceled = false;

  function stop(): void {
    close();
    clearInterval(keepAlive);
    call.signal.removeEventListener('abort', stop);
    // The abort ends a watcher that is waiting for a change, and the return one that is waiting for its reader.
    gone.abort();
    runs.return().catch(() => {});
  }

  function begin(controller: ReadableStreamDefaultController<Uint8Array>): void {
    keepAlive = setInterval(
      () => controller.desiredSize === 0 && controller.enqueue(Buffer.from(':\n\n')),
      KEEP_ALIVE_MS,
    );
  }

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    if (!keepAlive) begin(controller);
    try {
      const { value: run } = await runs.next();
      if (run) {
        const event = `${isFinished(run) ? `id: ${FINAL_ID}\n` : ''}data: ${JSON.stringify(linked(call, run))}\n\n`;
        controller.enqueue(Buffer.from(event));
        if (!isFinished(run)) return;
      }
    } catch (error) {
      // The stream just ends, without the final id. The caller reconnects, and is then told what is wrong.
      if (!gone.signal.aborted && !statusOfError(error)) logServerError(error, call.api.logger, call.action);
    }
    stop();
    if (!canceled) controller.close();
  }

  function cancel(): void {
    canceled = true;
    stop();
  }

  call.signal.addEventListener('abort', stop);
  if (call.signal.aborted) stop();
  return new ReadableStream({ pull, cancel }, { highWaterMark: 0 });
}
