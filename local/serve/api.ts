import { connect } from '../../client/connect.js';
import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { createHandler, toNodeListener } from '../../http/index.js';
import { keepHeapsSmall } from '../../worker/heaps.js';
import { createHttpServer, type HttpServer } from './http-server.js';

/** The HTTP API as the environment sets it up. A key that is set holds in spite of `public`. */
export async function createApiServer(operations: AnyContract[], logger: Log): Promise<HttpServer> {
  keepHeapsSmall();
  const server = createHttpServer();
  server.open(toNodeListener(createHandler({ operations, client: await connect(), logger, public: true })));
  return server;
}
