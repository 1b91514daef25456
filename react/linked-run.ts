/** Reads and cancels a run through its links, with no React in it. */
import { RECONNECT_MS } from '../client/remote/server-events.js';
import type { StreamReader } from '../client/remote/stream.js';
import { Transport } from '../client/remote/transport.js';
import { stateOf, watchRun } from '../client/remote/watch.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { endpoint, pathPattern, ROUTES } from '../contract/http/routes.js';
import { isFinished, type Run } from '../contract/run.js';
import { delay } from '../common/abort.js';
import type { StreamEvent } from '../contract/stream.js';
import { hasFreeConnection, holdingConnection, inTurn } from './connections.js';

const POLL_MS = 1000;

/** How long a stream keeps the connection that it shares with others. */
const TURN_MS = 1000;

/** Yields the run now and after each change, up to the final one. `self` is the run's `links.self`. */
export async function* followRun(self: string, signal: AbortSignal): AsyncGenerator<Run, void> {
  const { transport, id } = parseLink(self);
  for (let seen: string | undefined; !hasFreeConnection(); await delay(POLL_MS, signal)) {
    const run = await transport.json<Run>(endpoint(ROUTES.getRun, id), { signal });
    if (stateOf(run) !== seen) yield run;
    if (isFinished(run)) return;
    seen = stateOf(run);
  }
  yield* holdingConnection(watchRun(transport, id, signal));
}

/** Yields the events that `reader` has not read yet, in batches that may be empty. */
export async function* followStream(
  reader: StreamReader,
  transport: Transport,
  signal: AbortSignal,
): AsyncGenerator<StreamEvent[], void> {
  async function* turn(): AsyncGenerator<StreamEvent[], void> {
    const untilMs = Date.now() + TURN_MS;
    for await (const events of reader.readOnce(transport, signal, TURN_MS)) {
      yield events;
      // An empty batch may be a part of a large event, which would otherwise never arrive on a slow network.
      if (events.length > 0 && Date.now() > untilMs) return;
    }
  }
  while (!reader.ended && !hasFreeConnection()) {
    yield* inTurn(turn(), signal);
    if (!reader.ended) await delay(RECONNECT_MS, signal);
  }
  yield* holdingConnection(reader.readAll(transport, signal));
}

export async function cancelRun(self: string): Promise<void> {
  const { transport, id } = parseLink(self);
  await transport.json(endpoint(ROUTES.cancelRun, id));
}

export function withoutToken(link: string | undefined): string | undefined {
  return link?.split('?')[0];
}

export function parseLink(self: string, hook = 'useRun'): { transport: Transport; id: string } {
  const [, base, segment, query = ''] = new RegExp(`^([^?]*)${pathPattern(ROUTES.getRun)}(\\?.*)?$`).exec(self) ?? [];
  const id = segment && decoded(segment);
  if (id === undefined) {
    throw new OutlastError('invalid_option', `${hook} was given something other than a run's links.`, {
      fix: 'Pass what handler.links(run) returned, or the links of a run from the HTTP API.',
    });
  }
  // The token stays in the query, which leaves the Authorization header to a site behind Basic authentication.
  const withToken = (url: string): string => url + (url.includes('?') ? query.replace('?', '&') : query);
  return { transport: new Transport({ url: base || '/', fetch: (url, init) => fetch(withToken(url), init) }), id };
}

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}
