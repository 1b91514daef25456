import { setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { awaitFinalRun } from '../../client/status/end.js';
import { readRun } from '../../client/status/read.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { isFinished, type Run } from '../../contract/run.js';
import { show } from '../../common/text.js';
import { settlesWithin } from '../../common/abort.js';
import { requestOrigin, unknownHost } from '../../http/access/origin.js';
import { openRequestLimit } from '../../http/open-request-limit.js';
import { problemOfError } from '../../http/problems.js';
import { endToEnd, waitMsOf } from '../headers.js';
import { identifier } from './identity.js';
import { OWN_PATH, ownRoutes, type OwnRoutesOptions, type ProxyRequest } from './own-routes.js';
import { replay, sendOwn } from './replay.js';
import { startRequest } from './start.js';
import type { StoredResponse } from '../stored.js';
import { pathAndQuery, upstreamTarget } from '../target.js';

export interface ProxyServerOptions extends OwnRoutesOptions {
  upstream: URL;
  waitMs: number;
  /** Headers that scope idempotency keys, besides those that look like credentials. */
  identityHeaders: string[];
  /** Whether only this machine can connect. */
  isLoopback: boolean;
}

export interface ProxyServer {
  /** Never rejects. It takes Node's objects, since Fetch's would merge, sort and add headers. */
  handle(incoming: IncomingMessage, outgoing: ServerResponse): Promise<void>;
  /** Resolves when the callers that are waiting now have stopped waiting. */
  unheld(): Promise<unknown>;
  /** Responds with 202 to every caller that is waiting, now or later. */
  release(): void;
}

const MAX_HELD = 2000;

export function createProxyServer(options: ProxyServerOptions): ProxyServer {
  const { client, task, cipher, upstream, logger } = options;
  const { engine } = client;
  const own = ownRoutes(options);
  const identify = identifier(options.identityHeaders, logger);
  const holdOpen = openRequestLimit(MAX_HELD);
  const holds = new Set<Promise<unknown>>();
  const released = new AbortController();
  setMaxListeners(0, released.signal);

  /** Never fails: the run is stored, and a 503 would have its caller start another. */
  async function afterHold(run: Run, waitMs: number, hungUp: AbortSignal): Promise<Run> {
    const over = new AbortController();
    const ending = awaitFinalRun(engine, run.id, hungUp, released.signal, over.signal);
    const holding = settlesWithin(ending, waitMs);
    holds.add(holding);
    await holding;
    holds.delete(holding);
    over.abort();
    return ending.catch(() => readRun(engine, run.id, hungUp)).catch(() => run);
  }

  async function forward(proxied: ProxyRequest): Promise<void> {
    const { incoming, outgoing, hungUp } = proxied;
    const head = { target: upstreamTarget(upstream, proxied.target), headers: endToEnd(incoming.rawHeaders) };
    const waitMs = waitMsOf(head.headers, options.waitMs);
    // Counted before the start, so that a caller who is refused has no run.
    const close = waitMs > 0 ? holdOpen() : undefined;
    const run = await startRequest({ engine, task, cipher, identify }, incoming, head)
      .then((started) => (waitMs === 0 || isFinished(started) ? started : afterHold(started, waitMs, hungUp)))
      .finally(close);
    if (run.status === 'succeeded') return replay({ engine, cipher }, run.result as StoredResponse, outgoing);
    return sendOwn(own.startResponse(proxied, run), outgoing);
  }

  return {
    unheld: () => Promise.all(holds),
    release: () => released.abort(),
    async handle(incoming, outgoing) {
      const hangUp = new AbortController();
      outgoing.once('close', () => hangUp.abort());
      try {
        const origin = checkedOrigin(incoming, options);
        const proxied = { incoming, outgoing, origin, target: pathAndQuery(incoming.url ?? ''), hungUp: hangUp.signal };
        await (OWN_PATH.test(proxied.target) ? own.handle(proxied) : forward(proxied));
      } catch (error) {
        // A response that has begun can only be cut off. The caller can tell from its `Content-Length`.
        if (outgoing.headersSent || incoming.socket.destroyed) outgoing.destroy();
        else await sendOwn(problemOfError(error, logger, 'start'), outgoing).catch(() => outgoing.destroy());
      }
    },
  };
}

/** The origin that the caller asked for, which links start with. */
function checkedOrigin({ headers }: IncomingMessage, options: ProxyServerOptions): string {
  const header = (name: string): string | undefined => headers[name]?.toString();
  const origin = requestOrigin({ protocol: 'http:', host: 'localhost' }, header, options.trustProxy ?? false);
  const host = options.isLoopback ? unknownHost(origin, options.publicUrl) : undefined;
  if (host === undefined) return origin.original.origin;
  throw new OutlastError('forbidden', `This proxy listens on loopback, so it does not answer as ${show(host)}.`, {
    fix: 'Call it as localhost. Behind a gateway, set OUTLAST_PUBLIC_URL.',
  });
}
