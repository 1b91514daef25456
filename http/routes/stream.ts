import { parseAccept } from 'hono/utils/accept';
import { openStream } from '../../client/stream/read.js';
import { isOutage } from '../../contract/errors/outages.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { END_COMMENT, ERROR_EVENT, JSON_LINES_TYPES } from '../../contract/http/stream.js';
import type { StreamEvent } from '../../contract/stream.js';
import { permittedRunToFollow } from '../access/authorize.js';
import type { Call } from '../call.js';
import { EVENT_STREAM, RECONNECT_FIELD } from '../event-source.js';
import { type Chunks, liveResponse } from '../live-response.js';
import { logServerError, problemOfError, statusOfError } from '../problems.js';

type Batches = AsyncGenerator<readonly StreamEvent[], void>;

export async function getStream(call: Call): Promise<Response> {
  const { id, phase } = await permittedRunToFollow(call);
  const { headers } = call.request;
  // An `EventSource` reconnects to its first URL, so its header is newer than the query.
  const after = headers.get('last-event-id') || (call.url.searchParams.get('after') ?? undefined);
  const linesType = jsonLinesTypeIn(headers.get('accept'));
  if (linesType) {
    const format = { headers: { ...EVENT_STREAM.headers, 'Content-Type': linesType }, keepAlive: '\n' };
    return liveResponse(call, format, async (signal) =>
      jsonLines(call, await openStream(call.engine, id, { after, signal }), signal),
    );
  }
  return liveResponse(call, EVENT_STREAM, async (signal) => {
    const batches = await openStream(call.engine, id, { after, signal });
    // The body may never be read, and so never close them.
    signal.addEventListener('abort', () => void batches.return().catch(() => {}));
    // An `EventSource` reconnects whenever a stream ends, until it gets 204. So the status depends on the first batch.
    const first = phase === 'open' ? [] : (await batches.next()).value;
    return first ? serverSentEvents(call, first, batches, signal) : undefined;
  });
}

/** Returns the type of JSON lines that the caller accepts, unless it prefers server-sent events. */
function jsonLinesTypeIn(accept: string | null): string | undefined {
  const lines: readonly string[] = JSON_LINES_TYPES;
  const best = parseAccept(accept?.toLowerCase() ?? '').find(
    ({ type, q }) => q > 0 && (type === 'text/event-stream' || lines.includes(type)),
  );
  return lines.find((type) => type === best?.type);
}

async function* serverSentEvents(
  call: Call,
  first: readonly StreamEvent[],
  rest: Batches,
  signal: AbortSignal,
): Chunks {
  // Events have no name, because `EventSource.onmessage` receives only unnamed events.
  const textOf = (events: readonly StreamEvent[]): string =>
    events.map((event) => `id: ${event.id}\ndata: ${JSON.stringify(event)}\n\n`).join('');
  // This is sent even with no event, because some frameworks hold the headers back until the body begins.
  yield `${RECONNECT_FIELD}\n\n${textOf(first)}`;
  try {
    for await (const events of rest) yield textOf(events);
    yield `: ${END_COMMENT}\n\n`;
  } catch (error) {
    // After these the caller reconnects, and continues where it was. Any other error would only happen again.
    if (signal.aborted || isOutage(error) || hasCode(error, 'client_closed')) return;
    const problem = await problemOfError(error, call.api.logger, call.action).text();
    yield `event: ${ERROR_EVENT}\ndata: ${problem.trim()}\n\n`;
  }
}

/** An error cuts the connection, so a body that ends normally holds the whole stream. */
async function* jsonLines(call: Call, batches: Batches, signal: AbortSignal): Chunks {
  try {
    for await (const events of batches) yield events.map((event) => `${JSON.stringify(event)}\n`).join('');
  } catch (error) {
    if (!signal.aborted && !statusOfError(error)) logServerError(error, call.api.logger, call.action);
    throw error;
  }
}
