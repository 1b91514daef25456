import type { IncomingMessage, ServerResponse } from 'node:http';
import type { DirectClient } from '../../client/connect.js';
import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { Run } from '../../contract/run.js';
import { linksOf } from '../../contract/http/links.js';
import { pathPattern, ROUTES } from '../../contract/http/routes.js';
import { checkedOrigins } from '../../client/origins.js';
import { runToken } from '../../http/access/tokens.js';
import { type HeaderValues, json, RETRY_AFTER } from '../../http/responses.js';
import { createHandler } from '../../http/handler.js';
import { toNodeListener } from '../../http/node.js';
import { problem } from '../../http/problems.js';
import { endToEnd, OWN_RESPONSE } from '../headers.js';
import { replay, sendOwn } from './replay.js';
import type { StoredResponse } from '../stored.js';
import type { Cipher } from '../cipher.js';

export interface OwnRoutesOptions {
  client: DirectClient;
  task: AnyContract;
  cipher: Cipher;
  secret: string;
  secretFallback?: string;
  /** Where callers reach the proxy's `/`. */
  publicUrl?: string;
  trustProxy?: boolean;
  allowedOrigins: string[];
  logger: Log;
}

/** One request, whose `Host` has been checked. */
export interface ProxyRequest {
  incoming: IncomingMessage;
  outgoing: ServerResponse;
  origin: string;
  /** Its path and query. */
  target: string;
  hungUp: AbortSignal;
}

export interface OwnRoutes {
  handle(proxied: ProxyRequest): Promise<void>;
  /** Responds to a start whose run has no upstream response: 202 with a new token, or the run's error. */
  startResponse(proxied: ProxyRequest, run: Run): Response;
}

export const BASE_PATH = '/_outlast';
export const OWN_PATH = new RegExp(`^${BASE_PATH}($|[/?])`);
const RESULT_PATH = new RegExp(`^${BASE_PATH}${pathPattern(ROUTES.getResult)}/?($|\\?)`);

/** Outlast's own API, in which `authorize` rejects everyone. Only `healthz` and what a run's token allows remain. */
export function ownRoutes(options: OwnRoutesOptions): OwnRoutes {
  const { client, task, cipher, secret, secretFallback, logger, trustProxy } = options;
  const allowedOrigins = checkedOrigins(options.allowedOrigins, 'OUTLAST_ALLOWED_ORIGINS');
  const publicUrl = options.publicUrl && options.publicUrl.replace(/\/+$/, '') + BASE_PATH;
  const access = { authorize: () => false as const, secret, secretFallback, allowedOrigins, trustProxy };
  const handler = createHandler({ operations: [task], client, basePath: BASE_PATH, publicUrl, logger, ...access });
  const listener = toNodeListener(handler);

  /** The handler checks the token and does the waiting. Only its 200 is replaced, by the stored upstream response. */
  async function result({ incoming, outgoing, origin, target, hungUp }: ProxyRequest): Promise<void> {
    const headers = endToEnd(incoming.rawHeaders);
    const response = await handler(new Request(origin + target, { headers, signal: hungUp }));
    if (response.status !== 200) return sendOwn(response, outgoing);
    return replay({ engine: client.engine, cipher }, (await response.json()) as StoredResponse, outgoing);
  }

  function corsHeaders({ headers: { origin = '' } }: IncomingMessage): HeaderValues {
    if (!allowedOrigins.includes(origin)) return {};
    return {
      'Access-Control-Allow-Origin': origin,
      'Access-Control-Allow-Credentials': 'true',
      'Access-Control-Expose-Headers': `Location, Operation-Location, Retry-After, ${OWN_RESPONSE[0]}`,
    };
  }

  return {
    handle(proxied) {
      const { incoming, outgoing, target } = proxied;
      if (RESULT_PATH.test(target) && ['GET', 'HEAD'].includes(incoming.method ?? '')) return result(proxied);
      return listener(incoming, outgoing.setHeader(...OWN_RESPONSE));
    },
    startResponse({ incoming, origin }, run) {
      const links = linksOf(publicUrl ?? origin + BASE_PATH, run.id, runToken(secret, { runId: run.id }));
      const headers = { 'Operation-Location': links.self, Location: links.result, ...corsHeaders(incoming) };
      if (run.error) return problem(422, { ...run.error, runId: run.id }, headers);
      return json(202, { ...run, links }, { ...headers, ...RETRY_AFTER });
    },
  };
}
