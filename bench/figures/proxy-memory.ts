import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, get, type IncomingMessage, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { memoryGrowth } from '../harness/memory.js';

const BODY_BYTES = 1e9;
const BLOCK = randomBytes(50_000);
const MAX_WAITS = 20;

/** The proxy and its embedded Temporal, while one request and its answer pass through. */
export default async function* proxyMemory(lab: Lab): AsyncIterable<Result> {
  const upstream = createServer({ requestTimeout: 0 }, async (incoming, outgoing) => {
    outgoing.setHeader('X-Received', await hashOf(incoming));
    await pipeline(blocks(Number(incoming.headers['content-length'])), outgoing);
  });
  await once(upstream.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => upstream.close());

  const flags = ['--port=0', '--temporal-port=0', '--ui-port=0', '--data', join(lab.folder, 'proxy')];
  const { port } = upstream.address() as AddressInfo;
  const proxy = lab.start(process.execPath, ['dist/cli/main.js', 'proxy', `http://127.0.0.1:${port}`, ...flags]);
  const [, url = ''] = await proxy.printed(/The proxy is ready at (http:[^\s"]+)["\s]/);
  // Loads the code that any request needs, so that what is measured depends on the size.
  await roundTrip(url, BLOCK.length);

  const startMs = performance.now();
  const growths = await memoryGrowth(proxy.pid, () => roundTrip(url, BODY_BYTES));
  growths.sort((a, b) => b.grownMb - a.grownMb);
  yield {
    name: 'the most that 1 GB up and 1 GB down through the proxy grows a process',
    value: growths[0]!.grownMb,
    unit: 'MB',
    target: { atMost: 100 },
    details: [
      ...growths.map((one) => `${one.name}: ${one.beforeMb.toFixed(0)} MB + ${one.grownMb.toFixed(0)}`),
      `there and back in ${((performance.now() - startMs) / 1000).toFixed(1)} s`,
    ],
  };
}

/** Checks every byte, both ways. */
async function roundTrip(url: string, bytes: number): Promise<void> {
  const upload = request(url, { method: 'POST', headers: { prefer: 'respond-async' } });
  let [[answer]] = await Promise.all([
    once(upload, 'response') as Promise<[IncomingMessage]>,
    pipeline(blocks(bytes), upload),
  ]);
  for (let waits = 0; answer.statusCode === 202 && waits < MAX_WAITS; waits++) {
    const poll = get(answer.resume().headers.location!, { headers: { prefer: 'wait=60' } });
    [answer] = (await once(poll, 'response')) as [IncomingMessage];
  }
  assert.equal(answer.statusCode, 200);
  const received = await hashOf(answer);
  const expected = await hashOf(blocks(bytes));
  assert.equal(answer.headers['x-received'], expected, 'The upstream got other bytes than were sent.');
  assert.equal(received, expected, 'The caller got other bytes than the upstream sent.');
}

/** Numbered, so that a block out of place shows. */
function* blocks(bytes: number): Iterable<Buffer> {
  for (let sent = 0; sent < bytes; sent += BLOCK.length) {
    const block = Buffer.from(BLOCK);
    block.writeUInt32BE(sent);
    yield block;
  }
}

async function hashOf(chunks: Iterable<Buffer> | AsyncIterable<Buffer>): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of chunks) hash.update(chunk);
  return hash.digest('hex');
}
