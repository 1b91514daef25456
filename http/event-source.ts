import { newResponse, UNTRANSFORMED } from './responses.js';

export const EVENT_STREAM = {
  headers: {
    'Content-Type': 'text/event-stream; charset=utf-8',
    ...UNTRANSFORMED,
    // Keeps nginx from holding events back.
    'X-Accel-Buffering': 'no',
  },
  keepAlive: ':\n\n',
};

/** Tells an `EventSource` after how many milliseconds to reconnect. */
export const RECONNECT_FIELD = 'retry: 1000';

/**
 * An `EventSource` gives up for good on a 503, but reconnects after a stream that ends. So in place of a 503, this
 * returns an empty stream to a request that accepts only events. Any other response is returned as it is.
 */
export function keepEventSourceAlive(accept: string | null | undefined, response: Response): Response {
  if (response.status !== 503 || accept?.trim().toLowerCase() !== 'text/event-stream') return response;
  return newResponse(200, `: unavailable\n${RECONNECT_FIELD}\n\n`, EVENT_STREAM.headers);
}
