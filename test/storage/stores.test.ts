import { randomBytes, randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { sha256 } from '../../storage/hash.js';
import { openStorage } from '../../storage/storage.js';
import { until } from '../support/until.js';
import { startRelay } from '../support/relay.js';
import { s3Environment, startS3 } from './s3-server.js';

const MIB = 2 ** 20;
const folder = mkdtempSync(join(tmpdir(), 'outlast-stores-'));
let s3, relay;
beforeAll(async () => {
  s3 = await startS3();
  relay = await startRelay(s3.port);
  Object.assign(process.env, s3Environment(relay.url));
}, 600_000);
afterEach(() => {
  relay.up();
  relay.cutAfter(Infinity);
});
afterAll(async () => {
  relay.close();
  await s3.stop();
  rmSync(folder, { recursive: true });
});

const storeAt = (top: string) => openStorage(`${top}/${randomUUID()}`, 'default').store;
const unfinished = async () => (await (await fetch(`${s3.url}/test?uploads`)).text()).match(/<Upload>/g)?.length ?? 0;

async function keys(store, prefix: string) {
  const found: string[] = [];
  for await (const { key } of store.list(prefix)) found.push(key);
  return found.sort();
}

/** Through one buffer that it overwrites, in chunks that do not divide a part. */
async function* streamOf(bytes: Buffer) {
  const reused = Buffer.alloc(700_001);
  for (let at = 0; at < bytes.length; at += reused.length) yield reused.subarray(0, bytes.copy(reused, 0, at));
}

describe.each([folder, 's3://test/a prefix/é'])('a store at %s', (top) => {
  test.each([0, 1, 8 * MIB, 24 * MIB + 1])('gives back a stream of %d bytes', async (size) => {
    const [store, bytes] = [storeAt(top), randomBytes(size)];
    await store.put('a/b', streamOf(bytes));
    expect(sha256(await buffer(await store.get('a/b')))).toBe(sha256(bytes));
  });

  test('reads ranges, with nothing past the end', async () => {
    const store = storeAt(top);
    await store.put('a/b', Buffer.from('0123456789'));
    const ranges = [{ start: 2, end: 4 }, { end: 0 }, { start: 7 }, { start: 8, end: 99 }, { start: 10 }, { start: 0 }];
    const read = async (range) => String(await buffer(await store.get('a/b', range)));
    expect(await Promise.all(ranges.map(read))).toEqual(['234', '0', '789', '89', '', '0123456789']);
  });

  test('lists, dates, replaces and deletes keys', async () => {
    const store = storeAt(top);
    for (const key of ['a/1/x', 'a/2', 'ab/3', 'a/2']) await store.put(key, Buffer.from(key));
    expect(await keys(store, 'a/')).toEqual(['a/1/x', 'a/2']);
    expect(Math.abs((await store.modifiedMs('a/2')) - Date.now())).toBeLessThan(60_000);
    await store.delete('a/2');
    await store.delete('a/2');
    expect([await store.has('a/2'), await store.get('a/2'), await store.has('ab/3')]).toEqual([false, undefined, true]);
    expect(await keys(store, 'none/')).toEqual([]);
  });

  test.each([10, 9 * MIB])('a source that fails after %d bytes leaves nothing, and keeps its error', async (size) => {
    const store = storeAt(top);
    const error = Object.assign(new Error('The source broke.'), { code: 'EIO' });
    async function* failing() {
      yield Buffer.alloc(size);
      throw error;
    }
    await expect(store.put('a/b', failing())).rejects.toBe(error);
    expect([await keys(store, 'a/'), await unfinished()]).toEqual([[], 0]);
  });
});

describe('S3', () => {
  test('a download that is cut again and again arrives whole', async () => {
    const [store, bytes] = [storeAt('s3://test'), randomBytes(3 * MIB)];
    await store.put('a', bytes);
    relay.cutAfter(MIB);
    expect(sha256(await buffer(await store.get('a', { start: 5 })))).toBe(sha256(bytes.subarray(5)));
  });

  test('a download that nobody reads gives its connection back', async () => {
    const store = storeAt('s3://test');
    await store.put('a', Buffer.alloc(7 * MIB));
    relay.down();
    relay.up();
    await until(() => relay.open() === 0);
    const stream = await store.get('a');
    expect(relay.open()).toBeGreaterThan(0);
    stream.destroy();
    await until(() => relay.open() === 0, 5000);
  });

  test('down, or with no such bucket, is unavailable and never a missing key', async () => {
    const store = storeAt('s3://test');
    await expect(storeAt('s3://absent').get('a')).rejects.toMatchObject({
      message: expect.stringContaining('NoSuchBucket'),
    });
    relay.down();
    const calls = [
      store.get('a'),
      store.has('a'),
      store.put('a', Buffer.alloc(1)),
      store.delete('a'),
      keys(store, 'a/'),
    ];
    const codes = (await Promise.allSettled(calls)).map(({ reason }) => reason?.code);
    expect(codes).toEqual(calls.map(() => 'unavailable'));
  });

  test('an upload that could not be aborted is dropped once it is old, and not before', async () => {
    const store = storeAt('s3://test');
    async function* cut() {
      // The second part is taken only once the first has been sent.
      yield Buffer.alloc(16 * MIB);
      relay.down();
    }
    await expect(store.put('a/b', cut())).rejects.toMatchObject({ code: 'unavailable' });
    relay.up();
    await store.dropUnfinished('a/', Date.now() - 3_600_000);
    expect(await unfinished()).toBe(1);
    await store.dropUnfinished('a/', Date.now() + 3_600_000);
    expect(await unfinished()).toBe(0);
  });
});

test.each([
  ['gs://bucket/x', /cannot be a gs:\/\/ URL/],
  ['https://example.com/bucket', /https:\/\/ URL/],
  ['file:///srv/outlast', /file:\/\/ URL/],
  ['s3://', /s3:\/\/bucket\/prefix/],
  ['s3:/bucket', /s3:\/\/bucket\/prefix/],
  ['s3://bucket/../other', /s3:\/\/bucket\/prefix/],
  ['s3://me:secret@bucket', /^(?!.*secret).*s3:\/\/bucket\/prefix/],
])('the location %s is refused', (location, says) => {
  expect(() => openStorage(location, 'default')).toThrow(says);
});
