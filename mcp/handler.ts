import { type Duration, formatMs, toMs } from '../contract/duration.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { requireOperations } from '../http/access/authorize.js';
import { apiOf } from '../http/api.js';
import { readJson } from '../http/body/json.js';
import type { Call } from '../http/call.js';
import { createRouter, type Handler, serve, wrongMethod } from '../http/handler.js';
import type { HandlerOptions } from '../http/options.js';
import { loadServer } from './load-server.js';

/** The options of `createMcpHandler`. `basePath` and `publicUrl` say where the HTTP API is, for a run's callback URLs. */
export interface McpHandlerOptions extends HandlerOptions {
  /**
   * How long a tool call from a client without the Tasks extension waits for the run's result, before it returns the
   * run's id. It is at most 50 s, because clients commonly give up on a call after a minute.
   * @default '10s'
   */
  wait?: Duration;
}

/** What `createMcpHandler` returns. */
export interface McpHandler extends Handler {
  /**
   * Closes the connection to Temporal that the handler opened. If the handler was given a `client`, this does nothing:
   * close that client instead.
   */
  close(): Promise<void>;
}

const MAX_WAIT_MS = 50_000;

/** `authorize` is asked about these when they reach an operation or a run. Any other message counts as `describe`. */
const METHODS_WITH_OWN_ACTION: unknown[] = ['tools/call', 'tasks/get', 'tasks/update', 'tasks/cancel'];

/**
 * Creates a request handler that serves each operation as an MCP tool, over Streamable HTTP, at whichever path you
 * mount it. It keeps no state between requests. It needs the package `@modelcontextprotocol/server`.
 *
 * @example
 * const handler = createMcpHandler({ operations: [report], apiKey: process.env.OUTLAST_API_KEY });
 * app.use('/mcp', toNodeListener(handler));
 */
export function createMcpHandler(options: McpHandlerOptions): McpHandler {
  const waitMs = checkedWait(options?.wait ?? '10s');
  const api = apiOf(options);
  const loading = loadServer();
  loading.catch(({ message, fix }: OutlastError) => api.logger.error(message, { fix }));

  async function respond(call: Call): Promise<Response> {
    const message = (await readJson(call.request, api.limits)) ?? null;
    const method = (message as { method?: unknown } | null)?.method;
    if (!METHODS_WITH_OWN_ACTION.includes(method)) await requireOperations(call, 'describe');
    return (await loading).respondTo(call, message, waitMs);
  }

  const app = createRouter(api, '');
  app.post('*', serve(api, { action: 'describe' }, respond));
  app.all('*', serve(api, { action: 'describe' }, wrongMethod('POST')));
  return Object.assign(async (request: Request) => app.fetch(request), { close: api.close });
}

function checkedWait(wait: Duration): number {
  const waitMs = toMs(wait, 'The wait');
  if (waitMs <= MAX_WAIT_MS) return waitMs;
  throw new OutlastError('invalid_option', `The wait of ${formatMs(waitMs)} is too long for one tool call.`, {
    fix: `Give at most ${formatMs(MAX_WAIT_MS)}. A client that gives up on a call never learns the run's id.`,
  });
}
