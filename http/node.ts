import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { getRequestListener } from '@hono/node-server';
import { messageOf } from '../contract/text.js';
import type { Handler } from './handler.js';
import { problem } from './problems.js';

/** Fits a handler to `node:http`. It leaves the global `Request` and `Response` as they are. */
export function toNodeListener(
  handler: Handler,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  return getRequestListener(
    (request, { incoming }) => {
      const { url, method, headers, signal } = request;
      if (['GET', 'HEAD', 'TRACE'].includes(method)) return handler(request);
      return handler(
        new Request(url, { method, headers, signal, body: onDemand(incoming), duplex: 'half' } as RequestInit),
      );
    },
    {
      overrideGlobalObjects: false,
      errorHandler: (error) =>
        problem(400, { code: 'invalid_request', message: `The request cannot be read: ${messageOf(error)}.` }),
    },
  );
}

/**
 * Reads only when asked. The adapter's own body, on Node 20, runs thousands of chunks ahead of a slow disk. Canceling
 * this one leaves the socket open, so that a refusal still reaches the caller.
 */
function onDemand(incoming: Readable): ReadableStream<Uint8Array> {
  const chunks = incoming.iterator({ destroyOnReturn: false });
  return new ReadableStream(
    {
      async pull(controller) {
        const { done, value } = await chunks.next();
        if (done) controller.close();
        else controller.enqueue(value);
      },
      cancel: () => void chunks.return?.().catch(() => {}),
    },
    { highWaterMark: 0 },
  );
}
