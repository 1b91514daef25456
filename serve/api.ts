import { connect } from '../client/connect.js';
import { createHandler, type HandlerOptions, toNodeListener } from '../http/index.js';
import { setV8Flags } from '../worker/v8-flags.js';
import { createHttpServer, type HttpServer } from './http-server.js';

/** The HTTP API as the environment sets it up. A key that is set holds in spite of `public`. */
export async function createApiServer(
  options: Pick<HandlerOptions, 'operations' | 'logger' | 'admin' | 'trustProxy'>,
): Promise<HttpServer> {
  setV8Flags();
  const server = createHttpServer();
  server.open(
    toNodeListener(createHandler({ ...options, client: await connect({ logger: options.logger }), public: true })),
  );
  return server;
}
