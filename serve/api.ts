import { connect } from '../client/connect.js';
import { createHandler, type Handler, type HandlerOptions, toNodeListener } from '../http/index.js';
import { createMcpHandler } from '../mcp/index.js';
import { loadServer } from '../mcp/load-server.js';
import { setV8Flags } from '../worker/process/v8-flags.js';
import { createHttpServer, type HttpServer } from './http-server.js';

interface ApiServerOptions extends Pick<HandlerOptions, 'operations' | 'logger' | 'admin' | 'trustProxy'> {
  /** Whether to serve MCP at `/mcp`. */
  mcp?: boolean;
}

/** Creates the HTTP API as the environment configures it. If an API key is set, it is required even with `public`. */
export async function createApiServer({ mcp, ...given }: ApiServerOptions): Promise<HttpServer> {
  setV8Flags();
  // Without the SDK, the server fails now rather than at each request.
  if (mcp) await loadServer();
  const server = createHttpServer();
  const options = { ...given, client: await connect({ logger: given.logger }), public: true, allRuns: true };
  server.open(toNodeListener(mcp ? withMcp(options) : createHandler(options)));
  return server;
}

function withMcp(options: HandlerOptions): Handler {
  const [api, mcp] = [createHandler(options), createMcpHandler(options)];
  return (request) => (/^\/mcp\/?$/.test(new URL(request.url).pathname) ? mcp : api)(request);
}
