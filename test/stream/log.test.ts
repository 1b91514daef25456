import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { type CallState, partFor, stateAfter } from '../../activities/stream/claims.js';
import { toItem } from '../../activities/stream/items.js';
import { StreamLog } from '../../activities/stream/log.js';
import { StreamWriter } from '../../activities/stream/writer.js';
import { eventsOf } from '../../client/stream/events.js';
import { MAX_STREAM_BYTES } from '../../contract/limits.js';
import { openStorage } from '../../storage/storage.js';
import { createSegment, readSegment, streamOf } from '../../storage/stream.js';
import { largeValueCodec } from '../../storage/values.js';
import { flippingCodec } from './codec.js';
import { s3Environment } from '../storage/s3-server.js';

const folder = mkdtempSync(join(tmpdir(), 'outlast-log-'));
afterAll(() => rmSync(folder, { recursive: true }));

const STREAM = streamOf('run', 'base');
const EMPTY = { v: 1, nonce: '', atMs: 0, generation: 1, totalBytes: 0, parts: [] } as const;
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);
const claimOf = (call: string, more = {}) => ({
  call,
  step: 'step',
  writer: randomUUID(),
  sinceMs: 1,
  keep: 0,
  isStored: false,
  ...more,
});

function valuesAt(location = join(folder, randomUUID()), codecs = []) {
  const storage = openStorage(location, 'default');
  return { storage, codec: largeValueCodec(storage, codecs) };
}

/** Writes through a log of its own, as another worker would. */
function write(values, claim, items: unknown[], stream = STREAM) {
  const writer = new StreamWriter(new StreamLog(values, stream));
  for (const item of items) writer.append(claim, toItem(item));
  return writer.written(true);
}

async function readAll(values) {
  const events = [];
  for (let number = 0, segment; (segment = await readSegment(values, STREAM, number)); number++) {
    events.push(...eventsOf(STREAM, number, segment));
  }
  return events;
}

test('however the writes of attempts interleave, what is left is the items of the latest that wrote', () => {
  const writes = fc.array(fc.record({ attempt: fc.nat(3), count: fc.nat(3) }), { minLength: 1, maxLength: 20 });
  const property = fc.property(writes, (all) => {
    const claims = upTo(4).map((attempt) => claimOf('call', { sinceMs: attempt + 1 }));
    const emitted: string[][] = claims.map(() => []);
    let state: CallState | undefined;
    let kept: string[] = [];
    for (const { attempt, count } of all) {
      const items = upTo(count).map((n) => `${attempt}.${emitted[attempt].length + n}`);
      emitted[attempt].push(...items);
      const part = partFor({ claim: claims[attempt], items, bytes: 0 }, state, 0, 0);
      if (part instanceof Error) continue;
      claims[attempt].isStored = true;
      expect(part.keep).not.toBe(kept.length);
      kept = [...kept.slice(0, part.keep), ...part.items];
      state = stateAfter(state, part);
    }
    expect([kept, state.count]).toEqual([emitted[Math.max(...all.map(({ attempt }) => attempt))], kept.length]);
  });
  fc.assert(property, { seed: 15, numRuns: 500 });
});

test('a local step that is certainly the newest takes over from one whose clock was ahead, for good', async () => {
  const values = valuesAt();
  const ahead = claimOf('call', { sinceMs: 9, newestUntilMs: Infinity });
  await write(values, ahead, ['a']);
  await write(values, claimOf('call', { newestUntilMs: Infinity }), ['b']);
  await expect(write(values, ahead, ['c'])).rejects.toMatchObject({ code: 'worker_lost' });
  expect((await readAll(values)).map(({ type, value }) => value ?? type)).toEqual(['a', 'reset', 'b']);
});

test('workers that write at once lose nothing', async () => {
  const values = valuesAt();
  await Promise.all(
    upTo(4).map(async (worker) => {
      const [writer, claim] = [new StreamWriter(new StreamLog(values, STREAM)), claimOf(String(worker))];
      for (const n of upTo(10)) {
        writer.append(claim, toItem(n));
        await writer.written(true);
      }
    }),
  );
  const events = await readAll(values);
  const of = (worker: number) => events.filter(({ call }) => call === String(worker)).map(({ value }) => value);
  expect(upTo(4).map(of)).toEqual(upTo(4).map(() => upTo(10)));
});

test('a write whose response was lost is not made twice', async () => {
  const values = valuesAt();
  const { create } = values.storage.store;
  values.storage.store.create = (key, bytes) => create(key, bytes).then(() => create(key, bytes));
  await write(values, claimOf('call'), ['a']);
  expect(await readAll(values)).toMatchObject([{ value: 'a' }]);
});

test('a later generation finds the end without reading the earlier ones', async () => {
  const values = valuesAt();
  await Promise.all(upTo(100).map((n) => createSegment(values, STREAM, n, { ...EMPTY, totalBytes: n })));
  const { get } = values.storage.store;
  let reads = 0;
  values.storage.store.get = (key) => (reads++, get(key));
  await write(values, claimOf('call'), ['a'], streamOf('run', 'base#2'));
  expect(reads).toBeLessThan(20);
  expect(await readSegment(values, STREAM, 100)).toMatchObject({ generation: 2, totalBytes: 99 + 4 });
});

test('a full stream refuses items, and so does a storage that lacks what a checkpoint covers', async () => {
  const values = valuesAt();
  await expect(write(values, claimOf('call', { keep: 1 }), ['a'])).rejects.toMatchObject({ code: 'storage_missing' });
  await createSegment(values, STREAM, 0, { ...EMPTY, totalBytes: MAX_STREAM_BYTES - 4 });
  await write(values, claimOf('fits'), ['a']);
  await expect(write(values, claimOf('over'), [1])).rejects.toMatchObject({ code: 'too_large', retry: false });
  expect(await readAll(values)).toMatchObject([{ value: 'a' }]);
});

test('a segment of a later format, or behind a missing codec, is an error that says so', async () => {
  const values = valuesAt();
  await createSegment(values, STREAM, 0, { ...EMPTY, v: 2 } as never);
  await createSegment(valuesAt(values.storage.store.location, [flippingCodec]), STREAM, 1, EMPTY as never);
  await expect(readSegment(values, STREAM, 0)).rejects.toThrow('a later release');
  await expect(readSegment(values, STREAM, 1)).rejects.toMatchObject({ fix: expect.stringContaining('payloadCodecs') });
});

test('an S3 server that accepts every write is refused', async () => {
  const server = createServer((request, response) => request.resume().on('end', () => response.end()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  Object.assign(process.env, s3Environment(`http://127.0.0.1:${server.address().port}`));
  try {
    await expect(createSegment(valuesAt('s3://test'), STREAM, 0, EMPTY as never)).rejects.toThrow('If-None-Match');
  } finally {
    server.close().closeAllConnections();
  }
});
