import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** An HTTP server on connections that someone else accepts, which can stop without losing a request. */
export interface HttpServer {
  /** A connection waits unread until `open`. */
  accept(socket: Socket): void;
  open(listener: (request: IncomingMessage, response: ServerResponse) => unknown): void;
  /**
   * From now on each connection closes after its response, so that clients move to the server that replaces this one.
   */
  endKeepAlive(): void;
  /**
   * Resolves when the open requests have their responses, or after `drainMs`. Event streams reconnect if they are cut.
   */
  stop(options: { drainMs: number; keepEvents: boolean }): Promise<void>;
}

/** An upload may take hours, and load balancers commonly reuse a connection for 60 s. */
const LIMITS = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: 65_000 };
/** A busy connection is told to close within this time. Cutting it unannounced could lose a request on its way. */
const NOTICE_MS = 200;

/** `basePath` is where Outlast's own routes are. */
export function createHttpServer(basePath = ''): HttpServer {
  const server = createServer(LIMITS);
  const eventsPath = new RegExp(`^${basePath}/runs/[^/]+/(events|stream)(\\?|$)`);
  const open = new Set<ServerResponse>();
  let early: Socket[] | undefined = [];
  let sweep: NodeJS.Timeout | undefined;

  function accept(socket: Socket): void {
    if (early) return void early.push(socket.on('error', () => {}));
    server.emit('connection', socket);
    socket.resume();
  }

  function endKeepAlive(): void {
    for (const response of open) response.shouldKeepAlive = false;
    sweep ??= setInterval(() => server.closeIdleConnections(), NOTICE_MS).unref();
  }

  return {
    accept,
    endKeepAlive,
    open(listener) {
      server.on('request', (request, response) => {
        if (sweep) response.shouldKeepAlive = false;
        open.add(response.once('close', () => open.delete(response)));
        listener(request, response);
      });
      // Node starts to track connections, for the time limit and for closing idle ones, on this event.
      server.emit('listening');
      const waiting = early ?? [];
      early = undefined;
      waiting.forEach(accept);
    },
    async stop({ drainMs, keepEvents }) {
      endKeepAlive();
      const deadline = performance.now() + drainMs;
      do {
        await sleep(NOTICE_MS);
        if (!keepEvents) for (const response of open) if (eventsPath.test(response.req.url ?? '')) response.destroy();
      } while (open.size > 0 && performance.now() < deadline);
    },
  };
}
