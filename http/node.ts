import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { getRequestListener } from '@hono/node-server';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { messageOf } from '../common/text.js';
import type { Handler } from './handler.js';
import { problem } from './problems.js';

/** What Express, and the frameworks like it, add to a request. */
interface FrameworkRequest extends IncomingMessage {
  originalUrl?: string;
  body?: unknown;
  rawBody?: unknown;
}

const MOUNT_FIRST = 'Whoever runs the server can mount the handler before its body parsers.';

/**
 * Adapts a handler to `node:http` and Express. Under `app.use('/jobs', …)` the handler sees the whole path, so set its
 * `basePath` to `/jobs`. The global `Request` and `Response` are left unchanged.
 *
 * @example
 * app.use('/jobs', toNodeListener(createHandler({ operations: [report], basePath: '/jobs' })));
 */
export function toNodeListener(
  handler: Handler,
): (request: IncomingMessage, response: ServerResponse) => Promise<void> {
  const listener = getRequestListener(
    (request, { incoming }) => {
      const { url, method, headers, signal } = request;
      if (['GET', 'HEAD', 'TRACE'].includes(method)) return handler(request);
      const content = incoming.readableEnded
        ? alreadyRead(incoming as FrameworkRequest, request)
        : { body: onDemand(incoming) };
      return handler(new Request(url, { method, headers, signal, ...content, duplex: 'half' } as RequestInit));
    },
    {
      overrideGlobalObjects: false,
      errorHandler: (error) =>
        problem(400, { code: 'invalid_request', message: `The request cannot be read: ${messageOf(error)}.` }),
    },
  );
  return (request: FrameworkRequest, response) => {
    // Express takes the mount's path off `url`.
    request.url = request.originalUrl ?? request.url;
    return listener(request, response);
  };
}

/**
 * Returns the body as an earlier body parser left it. Any error is thrown only when the body is read, which is after
 * the caller has been authorized.
 */
function alreadyRead(incoming: FrameworkRequest, request: Request): RequestInit {
  const headers = new Headers(request.headers);
  if (!headers.has('transfer-encoding') && !Number(headers.get('content-length'))) return {};
  // The parser has undone any compression.
  for (const name of ['content-length', 'content-encoding']) headers.delete(name);
  const bytes = [incoming.rawBody, incoming.body].find((body) => Buffer.isBuffer(body));
  if (bytes) return { headers, body: bytes as BodyInit };

  const type = headers.get('content-type')?.split(';')[0]?.trim() ?? '';
  headers.set('content-type', `${type}; charset=utf-8`);
  const pull = (controller: ReadableStreamDefaultController): void => {
    controller.enqueue(Buffer.from(textOf(incoming.body, type, new URL(request.url))));
    controller.close();
  };
  return { headers, body: new ReadableStream({ pull }, { highWaterMark: 0 }) };
}

/** Serializes a parsed body again, unless the result would differ from what the caller sent. */
function textOf(body: unknown, type: string, url: URL): string {
  const isJson = /[/+]json$/i.test(type) && body !== undefined;
  if (/\/files\/?$/.test(url.pathname) || !(isJson || typeof body === 'string')) {
    throw new OutlastError('unsupported_media_type', 'The server parsed this body before Outlast could read it.', {
      fix: `Label a file application/octet-stream, and JSON application/json. ${MOUNT_FIRST}`,
    });
  }
  if (!isJson) return body as string;
  try {
    return JSON.stringify(body, (_name, value: unknown) => {
      if (typeof value !== 'number' || Math.abs(value) <= Number.MAX_SAFE_INTEGER) return value;
      throw new OutlastError('invalid_request', 'The body holds a number so large that it may have been rounded.', {
        fix: `Send it as a string. ${MOUNT_FIRST}`,
      });
    });
  } catch (error) {
    throw error instanceof OutlastError ? error : new OutlastError('too_large', 'The body is nested too deeply.');
  }
}

/**
 * Reads the body only on demand. Canceling the stream leaves the socket open, so that an error response still reaches
 * the caller.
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
