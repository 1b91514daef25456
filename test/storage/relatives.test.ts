// What differs between S3 and the servers that are compatible with it.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, request as forward } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { folderListing } from '../../storage/folder-listing.js';
import { openStorage, readBytes } from '../../storage/storage.js';
import { s3Environment, startS3 } from './s3-server.js';

const writtenMs = new Map<string, number>();
const refused: string[] = [];
let s3;

/** Like R2, it takes one write a second to a key. It also makes the pages of a listing short. */
const front = createServer((request, response) => {
  const { method, headers } = request;
  const url = new URL(request.url, s3.url);
  if (method === 'PUT' && Date.now() - (writtenMs.get(url.pathname) ?? 0) < 1000) {
    refused.push(url.pathname);
    request.resume();
    return response.writeHead(429).end('<Error><Code>ServiceUnavailable</Code></Error>');
  }
  if (method === 'PUT') writtenMs.set(url.pathname, Date.now());
  if (url.searchParams.has('list-type')) url.searchParams.set('max-keys', '2');
  request.pipe(
    forward(url, { method, headers }, (answer) => answer.pipe(response.writeHead(answer.statusCode, answer.headers))),
  );
});

beforeAll(async () => {
  s3 = await startS3();
  await once(front.listen(0, '127.0.0.1'), 'listening');
  // Without the SDK's own retries, which would get some writes through by chance.
  Object.assign(process.env, s3Environment(`http://127.0.0.1:${front.address().port}`), { AWS_MAX_ATTEMPTS: '1' });
}, 600_000);
afterAll(() => (front.close().closeAllConnections(), s3.stop()));

const newStorage = () => openStorage(`s3://test/${randomUUID()}`, 'default');
const wasRefused = (key: string) => refused.some((path) => path.endsWith(key));

async function listed(store, cursor?: string) {
  const entries = [];
  for await (const entry of store.list('a/', cursor)) entries.push(entry);
  return entries;
}

test.concurrent('thirty processes write one marker at once', async () => {
  const storage = newStorage();
  await Promise.all(Array.from({ length: 30 }, () => storage.store.put('marker', Buffer.from('same'))));
  expect([String(await readBytes(storage, 'marker')), wasRefused('marker')]).toEqual(['same', true]);
});

test.concurrent('a value that is replaced at once is the new one', async () => {
  const storage = newStorage();
  await Promise.all([1, 2].map(() => storage.store.put('value', Buffer.from('first'))));
  await storage.store.put('value', Buffer.from('second'));
  expect(String(await readBytes(storage, 'value'))).toBe('second');
});

test.concurrent("of two writers of a stream's segment, one wins", async () => {
  const storage = newStorage();
  const created = await Promise.all(['0', '1'].map((text) => storage.store.create('segment', Buffer.from(text))));
  expect(created.toSorted()).toEqual([false, true]);
  expect([String(await readBytes(storage, 'segment')), wasRefused('segment')]).toEqual([
    `${created.indexOf(true)}`,
    true,
  ]);
});

test.concurrent('a listing goes on from the page of an entry, even if that has been deleted', async () => {
  const { store } = newStorage();
  for (const name of '12345') await store.put(`a/${name}`, Buffer.from(name));
  const entries = await listed(store);
  for (const { key } of entries.slice(0, 3)) await store.delete(key);
  await store.put('a/0', Buffer.from('0'));
  expect((await listed(store, entries[3].cursor)).map(({ key }) => key)).toEqual(['a/4', 'a/5']);
});

test('a folder with more names than are held at once is listed whole, and from a cursor', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'outlast-names-'));
  const names = Array.from({ length: 25 }, () => randomUUID()).sort();
  for (const name of names) {
    mkdirSync(join(folder, 'a', name), { recursive: true });
    writeFileSync(join(folder, 'a', name, 'data'), '');
  }
  const store = { list: folderListing(folder, (reading) => reading(), 4) };
  const entries = await listed(store);
  expect(entries.map(({ key }) => key)).toEqual(names.map((name) => `a/${name}/data`));
  expect(await listed(store, entries[7].cursor)).toEqual(entries.slice(7));
  rmSync(folder, { recursive: true });
});
