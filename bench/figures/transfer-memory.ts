import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { type IncomingMessage, request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type { FileRef } from 'outlast';
import { startS3 } from '../../test/storage/s3-server.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { type Growth, memoryGrowth } from '../harness/memory.js';

const APP = 'examples/mounting';
const CHUNK_BYTES = 1e6;
const CHUNKS = 1000;
const MAX_WAITS = 20;

/** A server and a worker, while a file is uploaded, read and written again by a step, and downloaded. */
export default async function* transferMemory(lab: Lab): AsyncIterable<Result> {
  const { address } = await lab.temporal();
  const s3 = await startS3();
  lab.onClose(s3.stop);

  for (const [name, storage] of Object.entries({ 'a folder': join(lab.folder, 'files'), S3: 's3://test' })) {
    const env = { ...s3.env, TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: storage };
    const server = lab.start(process.execPath, ['dist/cli/main.js', 'serve', APP, '--port=0'], env);
    const worker = lab.start(process.execPath, ['dist/cli/main.js', 'worker', APP], env);
    const [[, url = '']] = await Promise.all([server.printed(/ready at (http:\S+\d)/), worker.printed(/is ready/)]);
    // Loads the code that any transfer needs, so that what is measured depends on the file's size.
    await transfer(url, 1);

    let ofWorker: Growth[] = [];
    const ofServer = await memoryGrowth(server.pid, async () => {
      ofWorker = await memoryGrowth(worker.pid, () => transfer(url, CHUNKS));
    });
    const lines = (role: string, growths: Growth[]): string[] =>
      growths.map((one) => `${role} (${one.name}): ${one.beforeMb.toFixed(0)} MB + ${one.grownMb.toFixed(0)}`);
    yield {
      name: `the most that 1 GB up and down through ${name} grows a process`,
      value: Math.max(...[...ofServer, ...ofWorker].map((one) => one.grownMb)),
      unit: 'MB',
      target: { atMost: 100 },
      details: [...lines('server', ofServer), ...lines('worker', ofWorker)],
    };
    await Promise.all([server.stop(), worker.stop()]);
  }
}

/** Checks every byte that comes back. Level 0 leaves the file as large as it was. */
async function transfer(url: string, chunks: number): Promise<void> {
  const [expected, actual] = [createHash('sha256'), createHash('sha256')];
  function* bytes(): Iterable<Buffer> {
    for (let sent = 0; sent < chunks; sent++) {
      const chunk = randomBytes(CHUNK_BYTES);
      expected.update(chunk);
      yield chunk;
    }
  }
  const upload = request(`${url}/files?name=noise.bin`, { method: 'POST' });
  const [[stored]] = await Promise.all([
    once(upload, 'response') as Promise<[IncomingMessage]>,
    pipeline(bytes(), upload),
  ]);
  const file = await json(stored);
  assert.equal(stored.statusCode, 201, JSON.stringify(file));

  const started = await fetch(`${url}/operations/compress`, {
    method: 'POST',
    body: JSON.stringify({ file, level: 0 }),
  });
  const run = `${url}/runs/${((await started.json()) as { id: string }).id}`;
  const archive = await archiveOf(run);

  const [download] = (await once(request(`${run}/files/${archive.id}`).end(), 'response')) as [IncomingMessage];
  for await (const chunk of download.compose(createGunzip())) actual.update(chunk);
  assert.equal(actual.digest('hex'), expected.digest('hex'), 'What came down differs from what went up.');
}

async function archiveOf(run: string): Promise<FileRef> {
  for (let waits = 0; waits < MAX_WAITS; waits++) {
    const response = await fetch(`${run}/result`, { headers: { prefer: 'wait=60' } });
    const body = await response.text();
    if (response.status === 200) return JSON.parse(body).archive;
    assert.equal(response.status, 202, body);
  }
  throw new Error(`The run had not ended after ${MAX_WAITS} minutes.`);
}
