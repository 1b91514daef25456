import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { Webhook } from 'standardwebhooks';
import type { Lab } from '../../harness/lab.js';
import { digest, note } from '../log.js';

/** Logs the webhooks that come to `/<job>`, and refuses the first of every third job. Gives its origin. */
export async function receiveWebhooks(lab: Lab, secret: string): Promise<string> {
  const heardOf = new Set<number>();
  const server = createServer(async (request, response) => {
    const body = await text(request).catch(() => undefined);
    if (body === undefined) return;
    const headers = request.headers as Record<string, string>;
    const job = Number(request.url!.slice(1));
    const http = job % 3 === 0 && !heardOf.has(job) ? 500 : 204;
    heardOf.add(job);
    const { type, data } = JSON.parse(body) as { type: string; data: { id: string } };
    const signed = isSigned(secret, body, headers);
    note({ is: 'webhook', job, id: headers['webhook-id']!, body: digest(body), signed, run: data.id, type, http });
    response.writeHead(http).end();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

function isSigned(secret: string, body: string, headers: Record<string, string>): boolean {
  try {
    new Webhook(secret).verify(body, headers);
    return true;
  } catch {
    return false;
  }
}
