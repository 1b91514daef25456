/** Reads and cancels a run through its links, with no React in it. */
import { Transport } from '../client/remote/transport.js';
import { stateOf, watchRun } from '../client/remote/watch.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { endpoint, pathPattern, ROUTES } from '../contract/http/routes.js';
import { isFinished, type Run } from '../contract/run.js';
import { delay } from '../common/abort.js';

const POLL_MS = 1000;

/** Over HTTP/1.1 a browser opens six connections to a host. If event streams took them all, the page would hang. */
const MAX_STREAMS = 3;
let openStreams = 0;

/** Yields the run now and after each change, up to the final one. `self` is the run's `links.self`. */
export async function* followRun(self: string, signal: AbortSignal): AsyncGenerator<Run, void> {
  const { transport, id } = parseLink(self);
  for (let seen: string | undefined; openStreams >= MAX_STREAMS; await delay(POLL_MS, signal)) {
    const run = await transport.json<Run>(endpoint(ROUTES.getRun, id), { signal });
    if (stateOf(run) !== seen) yield run;
    if (isFinished(run)) return;
    seen = stateOf(run);
  }
  openStreams++;
  try {
    yield* watchRun(transport, id, signal);
  } finally {
    openStreams--;
  }
}

export async function cancelRun(self: string): Promise<void> {
  const { transport, id } = parseLink(self);
  await transport.json(endpoint(ROUTES.cancelRun, id));
}

function parseLink(self: string): { transport: Transport; id: string } {
  const [, base, segment, query = ''] = new RegExp(`^([^?]*)${pathPattern(ROUTES.getRun)}(\\?.*)?$`).exec(self) ?? [];
  const id = segment && decoded(segment);
  if (id === undefined) {
    throw new OutlastError('invalid_option', "useRun was given something other than a run's links.", {
      fix: 'Pass what handler.links(run) returned, or the links of a run from the HTTP API.',
    });
  }
  // The token stays in the query, which leaves the Authorization header to a site behind Basic authentication.
  return { transport: new Transport({ url: base || '/', fetch: (url, init) => fetch(url + query, init) }), id };
}

function decoded(segment: string): string | undefined {
  try {
    return decodeURIComponent(segment);
  } catch {
    return undefined;
  }
}
