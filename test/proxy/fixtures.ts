import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type IncomingMessage, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { outlast, tempFolder } from '../cli/fixtures.js';
import { servers } from '../support/servers.js';
import { until } from '../support/until.js';

export const ASYNC = { Prefer: 'respond-async' };

/** A service that answers only when the test does. */
export async function startUpstream() {
  const seen: { incoming: IncomingMessage; outgoing: ServerResponse; body: Buffer; atMs: number; closed: boolean }[] =
    [];
  const server = createServer(async (incoming, outgoing) => {
    const call = { incoming, outgoing, body: await buffer(incoming), atMs: Date.now(), closed: false };
    outgoing.on('close', () => (call.closed = true));
    seen.push(call);
  }).unref();
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  const calls = (path: string) => seen.filter(({ incoming }) => incoming.url!.split('?')[0]!.endsWith(path));
  return {
    host: `127.0.0.1:${port}`,
    seen,
    calls,
    called: (path: string, times = 1) => until(() => calls(path)[times - 1]),
    close: () => void server.close().closeAllConnections(),
    reopen: () => once(server.listen(port, '127.0.0.1'), 'listening'),
  };
}

export function onSharedServer() {
  return {
    TEMPORAL_ADDRESS: servers.embedded,
    OUTLAST_TASK_QUEUE: randomUUID(),
    OUTLAST_SECRET: randomUUID(),
    OUTLAST_STORAGE: tempFolder(),
  };
}

export async function startProxy(args: string[], env = {}) {
  const process = outlast(['proxy', ...args], env);
  const [, url] = await process.printed(/The proxy is ready at (http:[^"]+)"/);
  return { process, url: url! };
}

/** Unlike fetch, it sends any target and Host, and neither follows nor decodes what comes back. */
export async function send(url: string, { body = undefined as string | Buffer | undefined, ...options } = {} as Sent) {
  const [answer] = (await once(request(url, { agent: false, ...options }).end(body), 'response')) as [IncomingMessage];
  const bytes = await buffer(answer);
  const { statusCode: status, statusMessage: reason, headers, rawHeaders } = answer;
  return { status, reason, headers, rawHeaders, bytes, text: bytes.toString(), json: () => JSON.parse(`${bytes}`) };
}

interface Sent {
  method?: string;
  path?: string;
  headers?: Record<string, string>;
  body?: string | Buffer;
  signal?: AbortSignal;
}

/** What the `Location` of a 202 gives once the run has ended. */
export function follow(accepted: Awaited<ReturnType<typeof send>>) {
  return send(accepted.headers.location!, { headers: { Prefer: 'wait=60' } });
}
