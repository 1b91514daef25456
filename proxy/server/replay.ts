import type { ServerResponse } from 'node:http';
import { pipeline } from 'node:stream/promises';
import type { Engine } from '../../client/engine.js';
import { readFile } from '../../client/files.js';
import { OWN_RESPONSE, rawWithLength, valuesOf, without } from '../headers.js';
import type { StoredResponse } from '../stored.js';
import type { Cipher } from '../cipher.js';

/** Writes the upstream's response. Anything that can fail inside the proxy fails before the first byte is sent. */
export async function replay(
  { engine, cipher }: { engine: Engine; cipher: Cipher },
  { status, head, body }: StoredResponse,
  outgoing: ServerResponse,
): Promise<void> {
  const { reason, headers } = cipher.open(head);
  const bodiless = outgoing.req.method === 'HEAD' || status === 204 || status === 304;
  const bytes = bodiless ? [] : await readFile(engine.storage, body.id);
  // With no body, the length describes the one that a GET would have had.
  const length = bodiless ? valuesOf(headers, 'content-length')[0] : body.size;
  outgoing.writeHead(status, reason, rawWithLength(without(headers, OWN_RESPONSE[0].toLowerCase()), length));
  await pipeline(bytes, outgoing);
}

/** Writes a short response that the proxy itself created. */
export async function sendOwn(response: Response, outgoing: ServerResponse): Promise<void> {
  const body = Buffer.from(await response.arrayBuffer());
  const length = response.status === 204 ? undefined : body.length;
  outgoing.writeHead(response.status, rawWithLength([...response.headers, OWN_RESPONSE], length)).end(body);
}
