import { createServer, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from '../../../client/connect.js';
import type { Log } from '../../../contract/log.js';
import type { AnyContract } from '../../../contract/options/contract.js';
import { readSettings } from '../../../contract/settings.js';
import { createHandler, toNodeListener } from '../../../http/index.js';

export interface ApiServer {
  accept(socket: Socket): void;
  /** From now on a connection ends with its answer, so that no client stays with this server once there is a newer. */
  endKeepAlive(): void;
  /** Resolves when the open requests have been answered, or after `drainMs`. Event streams reconnect if they are cut. */
  stop(options: { drainMs: number; keepEvents: boolean }): Promise<void>;
}

/** Longer than the 60 s for which load balancers commonly reuse a connection. */
const KEEP_ALIVE_MS = 65_000;
/** A busy connection is told to close within this time. Cutting it unannounced could lose a request on its way. */
const NOTICE_MS = 200;

/** The HTTP API as the environment sets it up, on connections that someone else accepts. */
export async function createApiServer(operations: AnyContract[], logger: Log): Promise<ApiServer> {
  const { apiKey, publicUrl, uiUrl } = readSettings(process.env);
  const client = await connect({ operations });
  const answer = toNodeListener(
    createHandler({ operations, client, publicUrl, uiUrl, logger, public: apiKey ? undefined : true }),
  );

  const open = new Set<ServerResponse>();
  let sweep: NodeJS.Timeout | undefined;
  // An upload may take hours, so only a request's headers have a time limit.
  const limits = { requestTimeout: 0, headersTimeout: 60_000, keepAliveTimeout: KEEP_ALIVE_MS };
  const server = createServer(limits, (request, response) => {
    if (sweep) response.shouldKeepAlive = false;
    open.add(response.once('close', () => open.delete(response)));
    void answer(request, response);
  });
  // Node starts to track connections, for the time limit and for closing idle ones, on this event.
  server.emit('listening');

  function endKeepAlive(): void {
    for (const response of open) response.shouldKeepAlive = false;
    sweep ??= setInterval(() => server.closeIdleConnections(), NOTICE_MS).unref();
  }

  return {
    endKeepAlive,
    accept(socket) {
      server.emit('connection', socket);
      socket.resume();
    },
    async stop({ drainMs, keepEvents }) {
      endKeepAlive();
      const deadline = performance.now() + drainMs;
      do {
        await sleep(NOTICE_MS);
        if (!keepEvents) for (const response of open) if (isEventStream(response)) response.destroy();
      } while (open.size > 0 && performance.now() < deadline);
    },
  };
}

function isEventStream({ req }: ServerResponse): boolean {
  return req.method === 'GET' && /\/events(\?|$)/.test(req.url ?? '');
}
