import type { Call } from './call.js';
import { type HeaderValues, newResponse } from './responses.js';

/** Proxies cut a connection that stays silent. */
const KEEP_ALIVE_MS = 15_000;

/** The text of a body, in parts. If it throws, the connection is cut. */
export type Chunks = AsyncGenerator<string, void>;

export interface LiveFormat {
  headers: HeaderValues;
  /** Text that a reader ignores. */
  keepAlive: string;
}

/**
 * A response that stays open, and counts against `openWaits`. The next chunk is produced only when the caller has taken
 * the previous one, so a slow reader costs no memory. `open` gets a signal that aborts when the caller has gone. It
 * returns `undefined` if there will never be anything to send, and the status is then 204.
 */
export async function liveResponse(
  call: Call,
  format: LiveFormat,
  open: (signal: AbortSignal) => Chunks | Promise<Chunks | undefined>,
): Promise<Response> {
  const close = call.api.holdOpen();
  const gone = new AbortController();
  let chunks: Chunks | undefined;
  let keepAlive: NodeJS.Timeout | undefined;
  let canceled = false;

  function stop(): void {
    close();
    clearInterval(keepAlive);
    call.signal.removeEventListener('abort', stop);
    // The abort ends a source that is waiting for a change, and the return one that is waiting for its reader.
    gone.abort();
    chunks?.return().catch(() => {});
  }

  async function pull(controller: ReadableStreamDefaultController<Uint8Array>): Promise<void> {
    keepAlive ??= setInterval(
      () => controller.desiredSize === 0 && controller.enqueue(Buffer.from(format.keepAlive)),
      KEEP_ALIVE_MS,
    );
    try {
      const chunk = (await chunks?.next())?.value;
      if (chunk !== undefined) return controller.enqueue(Buffer.from(chunk));
    } catch (error) {
      if (!gone.signal.aborted) {
        stop();
        throw error;
      }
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
  try {
    chunks = await open(gone.signal);
  } catch (error) {
    stop();
    throw error;
  }
  // Nobody reads the body of a response to HEAD, so nothing would ever close its stream.
  if (chunks && call.request.method !== 'HEAD') {
    return newResponse(200, new ReadableStream({ pull, cancel }, { highWaterMark: 0 }), format.headers);
  }
  stop();
  return chunks ? newResponse(200, null, format.headers) : newResponse(204, null);
}
