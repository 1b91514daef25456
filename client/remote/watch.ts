import { createParser } from 'eventsource-parser';
import { endpoint, ROUTES } from '../../contract/http/routes.js';
import { isFinished, type Run } from '../../contract/run.js';
import { abortable, delay, settlesWithin } from '../../common/abort.js';
import { isOutage } from '../../contract/errors/outages.js';
import type { Transport } from './transport.js';

/** The server sends a comment every 15 s, so a stream that is silent for this long is dead. */
const SILENCE_MS = 40_000;
const RECONNECT_MS = 500;

/**
 * Yields the run after each change, until it finishes or the credentials are rejected. After the first response, it
 * reconnects after any lost connection, restart or outage.
 */
export async function* watchRun(transport: Transport, id: string, signal?: AbortSignal): AsyncGenerator<Run, void> {
  let run = await transport.json<Run>(endpoint(ROUTES.getRun, id), { signal });
  let seen = stateOf(run);
  yield run;
  for (let connections = 0; !isFinished(run); connections++) {
    if (connections > 0) await delay(RECONNECT_MS, signal);
    try {
      for await (run of events(transport, id, signal)) {
        if (stateOf(run) === seen) continue;
        seen = stateOf(run);
        yield run;
      }
    } catch (error) {
      if (!isOutage(error)) throw error;
    }
  }
}

/** Returns the run's state without its links. Each response may carry a new token, which is not a change of the run. */
export function stateOf(run: Run): string {
  return JSON.stringify({ ...run, links: undefined });
}

/** Yields the runs that one connection delivers. An incomplete event is dropped. */
async function* events(transport: Transport, id: string, signal?: AbortSignal): AsyncGenerator<Run, void> {
  const reader = await transport.send(endpoint(ROUTES.watchRun, id), { signal }, async (response) => {
    if (!response.body || !response.headers.get('content-type')?.includes('event-stream'))
      throw transport.unexpectedResponse(response);
    return response.body.pipeThrough(new TextDecoderStream()).getReader();
  });
  const received: string[] = [];
  const parser = createParser({ onEvent: ({ data }) => received.push(data) });
  try {
    for (;;) {
      const cut = { value: undefined };
      const reading = abortable(
        reader.read().catch(() => cut),
        signal,
        transport.closing.signal,
      );
      const { value } = (await settlesWithin(reading, SILENCE_MS)) ? await reading : cut;
      if (value === undefined) return;
      parser.feed(value);
      // Each event is the whole run, so a reader that has fallen behind needs only the last event.
      const data = received.splice(0).at(-1);
      if (data) yield JSON.parse(data) as Run;
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
