import { type IncomingMessage, request as httpRequest } from 'node:http';
import { request as httpsRequest } from 'node:https';
import type { StepContext } from '../../activities/context.js';
import { KIB } from '../../contract/limits.js';
import { abortable } from '../../common/abort.js';
import { endToEnd, rawWithLength } from '../headers.js';
import type { StoredResponse, StoredRequest } from '../stored.js';
import type { Cipher } from '../cipher.js';

export interface Upstream {
  url: URL;
  cipher: Cipher;
}

/** Any other method says that its body is empty, since some servers refuse it without a length. */
const USUALLY_BODILESS = ['GET', 'HEAD', 'DELETE', 'OPTIONS', 'TRACE'];

/** Four times Node's default, and small enough for a result that a `Run` still shows. */
const MAX_HEAD_BYTES = 64 * KIB;

/** Keeps a silent connection in the tables of firewalls, and notices an upstream whose machine is gone. */
const PROBE_AFTER_MS = 30_000;

/**
 * Sends a request once and stores the response, with no time limit. Before `onConnect`, the upstream has received
 * nothing. It opens a new connection, because a reused one can fail in a way that leaves this unknown.
 */
export async function exchange(
  { url, cipher }: Upstream,
  { method, head, body }: StoredRequest,
  { files, signal }: StepContext,
  onConnect: () => void,
): Promise<StoredResponse> {
  const { target, headers } = cipher.open(head);
  const secure = url.protocol === 'https:';
  const length = body?.size ?? (USUALLY_BODILESS.includes(method) ? undefined : 0);
  const raw = rawWithLength([['Host', url.host], ...headers], length);
  const request = (secure ? httpsRequest : httpRequest)(url, {
    method,
    path: target,
    headers: raw,
    agent: false,
    maxHeaderSize: MAX_HEAD_BYTES,
  });
  const source = body && files.read(body);
  try {
    const responded = new Promise<IncomingMessage>((resolve, reject) => {
      request.on('response', resolve).on('error', reject);
      request.on('close', () => reject(new Error('the connection closed without an answer')));
    });
    request.on('socket', (socket) =>
      socket.setKeepAlive(true, PROBE_AFTER_MS).once(secure ? 'secureConnect' : 'connect', onConnect),
    );
    if (source) source.on('error', (error) => request.destroy(error)).pipe(request);
    else request.end();

    const upstreamResponse = await abortable(responded, signal);
    // Storage is not reading yet, and an error with no listener would end the process.
    upstreamResponse.on('error', () => {});
    return {
      v: 1,
      status: upstreamResponse.statusCode as number,
      head: cipher.seal({
        reason: upstreamResponse.statusMessage ?? '',
        headers: endToEnd(upstreamResponse.rawHeaders),
      }),
      body: await abortable(files.write(upstreamResponse, { name: 'answer' }), signal),
    };
  } finally {
    request.destroy();
    source?.destroy();
  }
}
