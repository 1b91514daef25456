import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';

export interface FrontServer {
  /** A connection waits unread until `open`. */
  accept(socket: Socket): void;
  open(answer: (incoming: IncomingMessage, outgoing: ServerResponse) => Promise<void>): void;
  /** From now on a connection ends with its answer. */
  endKeepAlive(): void;
  /** Resolves when the requests that are open now have been answered. An event stream has no end to wait for. */
  answered(): Promise<unknown>;
}

/** An upload may take hours, and load balancers commonly reuse a connection for 60 s. */
const LIMITS = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: 65_000 };

const EVENTS_PATH = /^\/_outlast\/runs\/[^/]+\/events(\?|$)/;

export function createFrontServer(): FrontServer {
  const server = createServer(LIMITS);
  const open = new Set<ServerResponse>();
  let early: Socket[] | undefined = [];
  let keepAlive = true;

  function accept(socket: Socket): void {
    if (early) return void early.push(socket.on('error', () => {}));
    server.emit('connection', socket);
    socket.resume();
  }

  return {
    accept,
    open(answer) {
      server.on('request', (incoming, outgoing) => {
        outgoing.shouldKeepAlive &&= keepAlive;
        open.add(outgoing.once('close', () => open.delete(outgoing)));
        void answer(incoming, outgoing);
      });
      // Node starts to track connections, for the time limit, on this event.
      server.emit('listening');
      const waiting = early ?? [];
      early = undefined;
      waiting.forEach(accept);
    },
    endKeepAlive() {
      keepAlive = false;
      for (const outgoing of open) outgoing.shouldKeepAlive = false;
    },
    answered: () =>
      Promise.all(
        [...open]
          .filter((outgoing) => !EVENTS_PATH.test(outgoing.req.url ?? ''))
          .map((outgoing) => new Promise((resolve) => outgoing.once('close', resolve))),
      ),
  };
}
