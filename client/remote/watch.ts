import { endpoint, ROUTES } from '../../contract/http/routes.js';
import { isFinished, type Run } from '../../contract/run.js';
import { delay } from '../../common/abort.js';
import { isOutage } from '../../contract/errors/outages.js';
import { openEvents, readEvents, RECONNECT_MS } from './server-events.js';
import type { Transport } from './transport.js';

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

/** Yields the runs that one connection delivers. */
async function* events(transport: Transport, id: string, signal?: AbortSignal): AsyncGenerator<Run, void> {
  const body = await openEvents(transport, endpoint(ROUTES.watchRun, id), signal);
  if (!body) return;
  for await (const { messages } of readEvents(transport, body, { signal })) {
    // Each event is the whole run, so a reader that has fallen behind needs only the last event.
    const data = messages.at(-1)?.data;
    if (data) yield JSON.parse(data) as Run;
  }
}
