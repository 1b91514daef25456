import { once } from 'node:events';
import { connect, createSecureServer, createServer, type SecureServerOptions } from 'node:http2';
import { buffer } from 'node:stream/consumers';

export const GRPC = { invalidArgument: 3, notFound: 5, permissionDenied: 7, exhausted: 8, unauthenticated: 16 };

type Refusal = { code: number; message: string } | { httpStatus: number };

/** A gRPC proxy on loopback in front of a real Temporal, as a cluster's gateway is. It can refuse or alter calls. */
export async function startGateway(upstreamAddress: string, tls?: SecureServerOptions) {
  const upstream = connect(`http://${upstreamAddress}`).on('error', () => {});
  const sessions = new Set();
  const server = tls ? createSecureServer(tls) : createServer();
  const gateway = {
    address: '',
    /** The calls that have arrived, in order. `client` is the name in the caller's certificate. */
    calls: [] as { method: string; headers: object; refused: boolean; client?: string }[],
    refuse: (
      _method: string,
      _request: Buffer,
      _from: { headers: object; client?: string },
    ): Refusal | false | undefined => undefined,
    alter: (_method: string, response: Buffer) => response,
    close() {
      for (const session of [upstream, ...sessions]) session.destroy();
      server.close();
    },
  };

  async function pass(stream, headers) {
    const method = headers[':path'].split('/').at(-1);
    const client = stream.session.socket.getPeerCertificate?.().subject?.CN;
    const request = await buffer(stream.iterator({ destroyOnReturn: false }));
    const refusal = gateway.refuse(method, request, { headers, client });
    gateway.calls.push({ method, headers, refused: Boolean(refusal), client });
    if (refusal) return stream.respond(headersOf(refusal), { endStream: true });

    const call = upstream.request({ ...headers, ':scheme': 'http', 'grpc-accept-encoding': 'identity' }).end(request);
    stream.on('close', () => call.close(8));
    let trailers;
    call.on('trailers', (received) => (trailers = received));
    const [[head], body] = await Promise.all([once(call, 'response'), buffer(call)]);
    if (!trailers) return stream.respond(head, { endStream: true });
    stream.respond(head, { waitForTrailers: true });
    stream.on('wantTrailers', () => stream.sendTrailers(trailers)).end(gateway.alter(method, body));
  }

  server.on('session', (session) => sessions.add(session));
  server.on('stream', (stream, headers) => {
    stream.on('error', () => {});
    pass(stream, headers).catch(() => stream.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  gateway.address = `127.0.0.1:${server.address().port}`;
  return gateway;
}

function headersOf(refusal: Refusal) {
  if ('httpStatus' in refusal) return { ':status': refusal.httpStatus };
  return { 'content-type': 'application/grpc', 'grpc-status': refusal.code, 'grpc-message': refusal.message };
}
