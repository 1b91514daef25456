import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { s3Environment, startS3 } from '../../test/storage/s3-server.js';
import { tick } from '../apps/streams/activities/steps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { readStream } from '../harness/read-stream.js';

const APP = 'bench/apps/streams';
const TOKENS = 1000;
const WINDOW_MS = 10_000;
const SILENT_MS = 20_000;

/** When each read and each write of a stream reached S3. */
type Requests = Record<'GET' | 'PUT', number[]>;

/** What a stream and its readers cost in requests to S3. */
export default async function* streamRequests(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  const { url: endpoint, requests } = await countedS3(lab);
  const env = { ...s3Environment(endpoint), TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: 's3://test' };
  const server = lab.start(process.execPath, ['dist/cli/main.js', 'serve', APP, '--port=0'], env);
  const worker = lab.start(process.execPath, ['dist/cli/main.js', 'worker', APP], env);
  const [[, url = '']] = await Promise.all([server.printed(/ready at (http:\S+\d)/), worker.printed(/is ready/)]);
  const inWindow = (times: number[], fromMs: number): number =>
    times.filter((atMs) => atMs >= fromMs && atMs < fromMs + WINDOW_MS).length;

  /** Counts the requests in a window that begins once every reader has an item. All readers must get all items. */
  async function measure(readers: number): Promise<{ reads: number; writes: number }> {
    const { id } = await client.start(tick, { count: TOKENS, everyMs: 20 });
    let fromMs = 0;
    const onItem = (_: unknown, index: number): unknown => index === 0 && (fromMs = Date.now());
    const counts = await Promise.all(Array.from({ length: readers }, () => readStream(url, id, onItem)));
    assert.deepEqual(new Set(counts), new Set([TOKENS]));
    assert(fromMs + WINDOW_MS < (requests.PUT.at(-1) ?? 0), 'The readers connected too late to be measured.');
    return { reads: inWindow(requests.GET, fromMs), writes: inWindow(requests.PUT, fromMs) };
  }

  const [few, many] = [await measure(5), await measure(500)];
  yield {
    name: '500 readers of one run',
    value: many.reads / few.reads,
    unit: 'times the reads of 5',
    // The two windows do not hold exactly the same number of polls.
    target: { atMost: 1.1 },
    details: [`${many.reads} and ${few.reads} reads in 10 s`],
  };
  yield {
    name: 'a stream of 50 items a second on S3',
    value: Math.max(few.writes, many.writes) / (WINDOW_MS / 1000),
    unit: 'writes a second',
    target: { atMost: 4 },
  };

  const { id } = await client.start(tick, { count: 1, everyMs: 0, thenSilentMs: 3 * SILENT_MS });
  const reading = readStream(url, id);
  await sleep(SILENT_MS + WINDOW_MS);
  const idleReads = inWindow(requests.GET, Date.now() - WINDOW_MS);
  await client.cancel(id);
  assert.equal(await reading, 1);
  yield {
    name: 'a reader on S3 after 20 s of silence',
    value: idleReads / (WINDOW_MS / 1000),
    unit: 'reads a second',
    target: { atMost: 1 },
    details: [`${(few.reads / (WINDOW_MS / 1000)).toFixed(1)} a second while items arrive`],
  };
}

async function countedS3(lab: Lab): Promise<{ url: string; requests: Requests }> {
  const s3 = await startS3();
  lab.onClose(s3.stop);
  const requests: Requests = { GET: [], PUT: [] };
  const counter = createServer((near, response) => {
    const { method, url: path = '', headers } = near;
    if (path.includes('/stream/')) requests[method === 'PUT' ? 'PUT' : 'GET'].push(Date.now());
    const far = request({ host: '127.0.0.1', port: s3.port, method, path, headers }, (answer) =>
      answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers)),
    );
    near.pipe(far.on('error', () => response.destroy()));
  });
  await once(counter.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => counter.close().closeAllConnections());
  return { url: `http://127.0.0.1:${(counter.address() as AddressInfo).port}`, requests };
}
