import { connect } from '../client/connect.js';
import { createHandler, type HandlerOptions, toNodeListener } from '../http/index.js';
import { setV8Flags } from '../worker/process/v8-flags.js';
import { createHttpServer, type HttpServer } from './http-server.js';

/** Creates the HTTP API as the environment configures it. If an API key is set, it is required even with `public`. */
export async function createApiServer(
  options: Pick<HandlerOptions, 'operations' | 'logger' | 'admin' | 'trustProxy'>,
): Promise<HttpServer> {
  setV8Flags();
  const server = createHttpServer();
  const client = await connect({ logger: options.logger });
  server.open(toNodeListener(createHandler({ ...options, client, public: true, allRuns: true })));
  return server;
}
