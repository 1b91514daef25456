import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync, utimesSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { attachFile, fileInfo } from '../../storage/files.js';
import { digestOf } from '../../storage/hash.js';
import { positionKey, readPosition } from '../../storage/sweep-position.js';
import { sweepPeriodically, sweep } from '../../worker/sweep.js';
import { GRPC, startGateway } from '../cluster/gateway.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { startRelay } from '../support/relay.js';
import { startS3 } from './s3-server.js';

const HOUR_MS = 3_600_000;
const [NOTHING, LARGE] = [{ files: 0, runs: 0 }, 'x'.repeat(300_000)];
const inHours = (hours: number) => Date.now() + hours * HOUR_MS;
const idle = contract({ name: 'idle' });
const openSite = sitesOfThisFile();
const folder = mkdtempSync(join(tmpdir(), 'outlast-sweep-'));
const clients = [];
let s3;

beforeAll(async () => Object.assign(process.env, (s3 = await startS3()).env), 600_000);
afterAll(async () => {
  await Promise.all([s3.stop(), ...clients.map((client) => client.close())]);
  rmSync(folder, { recursive: true });
});

async function clientAt(top: string, settings = {}) {
  const storage = `${top}/${randomUUID()}`;
  clients.push(await connect({ address: servers.embedded, taskQueue: randomUUID(), storage, ...settings }));
  return clients.at(-1);
}

/** What the end of the retention period does. */
async function forget({ engine, temporal }, workflowId: string) {
  await temporal.workflowService.deleteWorkflowExecution({
    namespace: engine.namespace,
    workflowExecution: { workflowId },
  });
  const handle = temporal.workflow.getHandle(workflowId);
  await until(
    () =>
      handle.describe().then(
        () => false,
        ({ name }) => name === 'WorkflowNotFoundError',
      ),
    100_000,
  );
}

async function stored({ engine: { storage } }) {
  const keys: string[] = [];
  for (const kind of ['files/', 'runs/'])
    for await (const { key } of storage.store.list(storage.root + kind)) keys.push(key);
  return keys;
}

/** A sweep 25 hours from now, in which `during` happens once, just before or after it deletes a key that ends so. */
function sweepWith({ engine }, when: 'before' | 'after', ending: string, during: () => Promise<unknown>) {
  const { store } = engine.storage;
  let earlier: Set<string> | undefined;
  const nowMs = inHours(25);
  const interrupted = {
    ...store,
    async delete(key) {
      const due = !earlier && key.endsWith(ending);
      if (when === 'after') await store.delete(key);
      if (due) earlier = new Set(await stored({ engine }));
      if (due) await during();
      if (when === 'before') await store.delete(key);
    },
    // What is written meanwhile is written at the sweep's time.
    async *list(prefix) {
      for await (const entry of store.list(prefix))
        yield !earlier || earlier.has(entry.key) ? entry : { ...entry, modifiedMs: nowMs };
    },
  };
  return sweep({ ...engine, storage: { ...engine.storage, store: interrupted } }, nowMs);
}

/** A sweep 25 hours from now, on a store whose listings `arrange` has changed. */
function sweepListing({ engine }, arrange: (entries, prefix: string) => Iterable<unknown>) {
  const { store } = engine.storage;
  async function* list(prefix) {
    const entries = [];
    for await (const entry of store.list(prefix)) entries.push(entry);
    yield* arrange(entries, prefix);
  }
  return sweep({ ...engine, storage: { ...engine.storage, store: { ...store, list } } }, inHours(25));
}
const sortedBy = (rank) => (entries) => entries.toSorted((a, b) => rank(a.key).localeCompare(rank(b.key)));

const die = () => Promise.reject(new Error('killed'));

describe.each([folder, 's3://test'])('at %s', (top) => {
  test.concurrent('data stays while any run that has it is retained, and for 24 hours in any case', async () => {
    const client = await clientAt(top);
    const [file] = await Promise.all(['used', 'unused'].map((name) => client.upload(name, { name })));
    const [first, second] = await Promise.all([LARGE, ''].map((large) => client.start(idle, { file, large })));
    await forget(client, first.id);
    expect(await sweep(client.engine, inHours(23))).toEqual(NOTHING);
    expect(await sweep(client.engine, inHours(25))).toEqual({ files: 1, runs: 1 });
    expect(await sweep(client.engine, inHours(9000))).toEqual(NOTHING);
    expect(await text(await client.download(second.id, file))).toBe('used');

    await forget(client, second.id);
    await Promise.all([1, 2, 3].map(() => sweep(client.engine, inHours(25))));
    expect(await stored(client)).toEqual([]);
  });

  test.concurrent.each([
    ['shuffled', sortedBy(digestOf)],
    ['sorted by the last part of each key', sortedBy((key) => key.split('/').at(-1))],
  ])('exactly what no run needs is deleted when listings are %s', async (_, arrange) => {
    const client = await clientAt(top);
    const upload = () => Promise.all([1, 2, 3].map((name) => client.upload('a', { name: `${name}` })));
    const files = await upload();
    await client.start(idle, { files, large: LARGE });
    const kept = await stored(client);
    const unneeded = await upload();
    const forgotten = await client.start(idle, { files: [files[0], unneeded[0]], large: LARGE });
    await forget(client, forgotten.id);

    expect(await sweepListing(client, arrange)).toEqual({ files: 3, runs: 1 });
    const marker = `${client.engine.storage.root}files/${files[0].id}/runs/${digestOf(forgotten.id)}`;
    expect((await stored(client)).sort()).toEqual([...kept, marker].sort());
  });

  test.concurrent('nothing in use is deleted when listings fail or end half-way', async () => {
    const client = await clientAt(top);
    const files = await Promise.all(['a', 'b'].map((name) => client.upload(name, { name })));
    await client.start(idle, { files });
    const kept = await stored(client);
    const beforeMarkers = (entries) => entries.filter(({ key }) => !/files.*runs/.test(key));
    function* failing(entries, prefix) {
      yield* beforeMarkers(entries);
      if (prefix.includes('files/')) throw new Error('cut');
    }
    await expect(sweepListing(client, failing)).rejects.toThrow('cut');
    const ending = (entries, prefix) => (prefix.endsWith('files/') ? beforeMarkers(entries) : entries);
    expect(await sweepListing(client, ending)).toEqual(NOTHING);
    await expect(sweepListing(client, () => [])).rejects.toMatchObject({ code: 'unavailable' });
    expect(await stored(client)).toEqual(kept);
  });

  test.concurrent('a run that gets a file just before the sweep takes it keeps it', async () => {
    const client = await clientAt(top);
    const file = await client.upload('kept', { name: 'a' });
    let run;
    const start = async () => (run = await client.start(idle, { file }));
    expect(await sweepWith(client, 'before', 'info.json', start)).toEqual(NOTHING);
    expect(await text(await client.download(run.id, file))).toBe('kept');
    await client.start(idle, { file });
  });

  test.concurrent('it keeps it too if that sweep dies, and the next one repairs the file', async () => {
    const client = await clientAt(top);
    const { storage } = client.engine;
    const file = await client.upload('kept', { name: 'a' });
    let run;
    const startAndDie = async () => {
      run = await client.start(idle, { file });
      await storage.store.delete(`${storage.root}files/${file.id}/info.json`);
      await die();
    };
    await expect(sweepWith(client, 'before', 'info.json', startAndDie)).rejects.toThrow('killed');
    await attachFile(storage, file.id, `${run.id}~1`);
    expect(await text(await client.download(run.id, file))).toBe('kept');
    expect(await sweep(client.engine, inHours(25))).toEqual(NOTHING);
    await client.start(idle, { file });
  });

  test.concurrent('a start that comes too late is refused', async () => {
    const client = await clientAt(top);
    const file = await client.upload('gone', { name: 'a' });
    const start = () => expect(client.start(idle, { file })).rejects.toMatchObject({ code: 'file_not_found' });
    expect(await sweepWith(client, 'before', 'aside.json', start)).toEqual({ files: 1, runs: 0 });
    await expect(fileInfo(client.engine.storage, file.id)).rejects.toMatchObject({ code: 'file_not_found' });
  });

  test.concurrent.each(['info.json', 'aside.json'])('the next sweep finishes one that died after %s', async (key) => {
    const client = await clientAt(top);
    await client.upload('gone', { name: 'a' });
    await expect(sweepWith(client, 'after', key, die)).rejects.toThrow('killed');
    await sweep(client.engine, inHours(25));
    expect(await stored(client)).toEqual([]);
  });
});

test.concurrent("a child's data stays as long as its parent, and a worker makes its cluster known", async () => {
  const site = await openSite({ app: resolve('test/storage/app') });
  const { client } = site;
  await site.startWorker();
  const { storage } = client.engine;
  await until(async () => !(await storage.store.list(`${storage.root}clusters/`).next()).done);
  const file = await client.upload('a', { name: 'a' });
  const { id } = await client.start(contract({ name: 'parent' }), file.id);
  await site.reached(`${id}~1`, 'begin');

  // Both are still open, since Temporal takes up to a minute to delete a workflow that has just closed.
  await site.killAll();
  await forget(client, `${id}~1`);
  expect(await stored(client)).toContainEqual(expect.stringContaining(`runs/${digestOf(`${id}~1`)}/values/`));
  expect(await sweep(client.engine, inHours(25))).toEqual(NOTHING);
  expect(await text(await client.download(id, file))).toBe('a');
  await forget(client, id);
  // The worker's code goes too, once Temporal's index has dropped the runs.
  expect(await sweep(client.engine, inHours(25))).toMatchObject({ files: 1, runs: 1 });
  expect(await stored(client)).toEqual([]);
});

test.concurrent('nothing is deleted on the word of an outage, a missing namespace or another cluster', async () => {
  const relay = await startRelay(Number(servers.embedded.split(':').at(-1)));
  const client = await clientAt(folder, { address: relay.address });
  await client.upload('unused', { name: 'a' });
  await client.start(idle, LARGE);
  const { location } = client.engine.storage.store;

  await expect(sweepWith(client, 'after', 'info.json', async () => relay.down())).rejects.toMatchObject({
    code: 'unavailable',
  });
  relay.close();
  const kept = await stored(client);
  expect(kept).toHaveLength(2);

  const nameless = { ...(await clientAt(folder, { namespace: 'absent' })).engine, storage: client.engine.storage };
  await expect(sweep(nameless, inHours(25))).rejects.toThrow(/has no namespace/);
  const other = await clientAt(folder, { address: servers.stock, storage: location });
  const refusal = await sweep(other.engine, inHours(25)).catch((error) => error);
  expect(refusal.code).toBe('storage_shared');
  expect(await stored(client)).toEqual(kept);

  rmSync(join(location, /delete (\S+)/.exec(refusal.fix)[1]));
  expect(await sweep(other.engine, inHours(25))).toEqual({ files: 0, runs: 1 });
});

test.each([
  [
    'a page that is cut short',
    200,
    '<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>',
    /cut short/,
  ],
  ['an empty page', 200, '', /cut short/],
  ['refused credentials', 403, '<Error><Code>InvalidAccessKeyId</Code></Error>', /refused the credentials/],
])('S3 answering with %s is not taken for an empty folder', async (_, status, body, says) => {
  const gateway = createServer((request, response) => response.writeHead(status).end(body));
  await once(gateway.listen(0, '127.0.0.1'), 'listening');
  const client = await clientAt('s3://test');
  process.env.AWS_ENDPOINT_URL_S3 = `http://127.0.0.1:${gateway.address().port}`;
  const outcome = await stored(client).catch((error) => error);
  Object.assign(process.env, s3.env);
  gateway.closeAllConnections();
  gateway.close();
  expect(outcome).toMatchObject({ code: 'unavailable', message: expect.stringMatching(says) });
});

test.concurrent('what a killed write left goes, even beside data that stays', async () => {
  const client = await clientAt(folder);
  await client.start(idle, { file: await client.upload('a', { name: 'a' }), large: LARGE });
  const kept = await stored(client);
  for (const key of kept)
    writeFileSync(join(client.engine.storage.store.location, `${key}.${randomUUID()}.partial`), '');
  await sweep(client.engine, inHours(23));
  expect(await stored(client)).toHaveLength(2 * kept.length);
  await sweep(client.engine, inHours(25));
  expect(await stored(client)).toEqual(kept);
});

test.concurrent(
  "a scheduled run does without the last one's swept result, but not without its own values",
  async () => {
    const client = await clientAt(folder);
    const [codec] = client.engine.converter.payloadCodecs;
    const inRun = (workflowId) => ({ type: 'workflow', namespace: 'default', workflowId });
    const [last, next] = ['report-2026-01-01T00:00:00Z', 'report-2026-03-01T00:00:00Z'].map(inRun);
    const result = await codec.encode([client.engine.converter.payloadConverter.toPayload(LARGE)], last);
    expect(await sweep(client.engine, inHours(25))).toEqual({ files: 0, runs: 1 });
    expect(client.engine.converter.payloadConverter.fromPayload((await codec.decode(result, next))[0])).toBeUndefined();
    await expect(codec.decode(result, last)).rejects.toMatchObject({ code: 'storage_missing' });
  },
);

test.concurrent('a worker sweeps by itself, and stops when told', async () => {
  const client = await clientAt(folder);
  await client.upload('unused', { name: 'a' });
  const yesterday = new Date(inHours(-25));
  for (const key of await stored(client))
    utimesSync(join(client.engine.storage.store.location, key), yesterday, yesterday);
  const [stopping, logged] = [new AbortController(), []];
  const note = (...line) => logged.push(line);
  const sweeping = sweepPeriodically(client.engine, { info: note, warn: note }, stopping.signal, 1);
  expect(await until(() => logged[0])).toEqual([expect.stringMatching(/Deleted/), { files: 1, runs: 0 }]);
  stopping.abort();
  await sweeping;
  expect(await stored(client)).toEqual([]);
});

/** Writes the folders of runs that Temporal does not have. */
function storeForgotten({ engine: { storage } }, count: number) {
  for (const id of Array.from({ length: count }, () => randomUUID())) {
    const path = join(storage.store.location, storage.root, 'runs', digestOf(id), 'owner.1');
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, id);
  }
}

/** The engine, with a store that calls `onRead` for each run that a sweep looks at. */
function watched({ engine }, onRead: (key: string) => unknown) {
  const { store } = engine.storage;
  const get = async (key) => (key.includes('/owner.') && (await onRead(key)), store.get(key));
  return { ...engine, storage: { ...engine.storage, store: { ...store, get } } };
}

test.concurrent('a sweep that was stopped is continued by another, and the one after begins at the start', async () => {
  const client = await clientAt(folder);
  const { storage } = client.engine;
  storeForgotten(client, 250);
  const { id } = await client.start(idle);
  // A retained run in the very first folder, which only a sweep from the start looks at.
  const first = `${storage.root}runs/${'0'.repeat(32)}/owner.1`;
  await storage.store.put(first, Buffer.from(id));

  const stopping = new AbortController();
  let reads = 0;
  const stopped = watched(client, () => ++reads === 180 && stopping.abort(new Error('stopped')));
  await expect(sweep(stopped, inHours(25), stopping.signal)).rejects.toThrow('stopped');
  expect(await readPosition(storage)).toMatchObject({ v: 1, kind: 'runs', cursor: expect.any(String) });

  const read = [];
  const other = watched(await clientAt(folder, { storage: storage.store.location }), (key) => read.push(key));
  await sweep(other, inHours(25));
  expect(read).not.toContain(first);
  expect(await stored(client)).toEqual([first]);
  await sweep(other, inHours(25));
  expect(read).toContain(first);
});

test.concurrent.each([
  ['is damaged', '{"v":1,'],
  ['is from a later release', '{"v":2,"kind":"runs","cursor":"z"}'],
])('a sweep whose position %s begins at the start', async (_, saved) => {
  const client = await clientAt(folder);
  storeForgotten(client, 1);
  await client.engine.storage.store.put(positionKey(client.engine.storage), Buffer.from(saved));
  expect(await sweep(client.engine, inHours(25))).toEqual({ files: 0, runs: 1 });
});

test.concurrent('a position that the store refuses fails one sweep only', async () => {
  const client = await clientAt(folder);
  const { storage } = client.engine;
  storeForgotten(client, 1);
  await storage.store.put(positionKey(storage), Buffer.from('{"v":1,"kind":"runs","cursor":"expired"}'));
  async function* list(prefix, cursor) {
    if (cursor) throw new Error('bad token');
    yield* storage.store.list(prefix);
  }
  const engine = { ...client.engine, storage: { ...storage, store: { ...storage.store, list } } };
  await expect(sweep(engine, inHours(25))).rejects.toThrow('bad token');
  expect(await sweep(engine, inHours(25))).toEqual({ files: 0, runs: 1 });
});

test.concurrent("a worker goes on with a killed worker's sweep, however recent that was", async () => {
  const client = await clientAt(folder);
  const { store, root } = client.engine.storage;
  storeForgotten(client, 1);
  await store.put(`${root}last-sweep`, new Uint8Array());
  const position = positionKey(client.engine.storage);
  await store.put(position, Buffer.from('{"v":1,"by":"killed","kind":"runs"}'));
  const age = (key, hours) =>
    utimesSync(join(store.location, key), new Date(inHours(-hours)), new Date(inHours(-hours)));
  age(position, 1 / 60);
  age((await stored(client))[0], 25);
  const [stopping, logged] = [new AbortController(), []];
  const note = (...line) => logged.push(line);
  const sweeping = sweepPeriodically(client.engine, { info: note, warn: note }, stopping.signal, 1);
  expect((await until(() => logged[0]))[1]).toEqual({ files: 0, runs: 1 });
  stopping.abort();
  await sweeping;
  expect(await store.has(position)).toBe(false);
});

test.concurrent('a sweep that Temporal limits waits, and takes no refusal for a missing run', async () => {
  const gateway = await startGateway(servers.embedded);
  const client = await clientAt(folder, { address: gateway.address });
  await client.start(idle, LARGE);
  const kept = await stored(client);
  storeForgotten(client, 20);
  const asked = new Set();
  const limited = { code: GRPC.exhausted, message: 'namespace rate limit exceeded' };
  gateway.refuse = (method, request) =>
    method === 'DescribeWorkflowExecution' && !asked.has(`${request}`) && asked.add(`${request}`) && limited;
  expect(await sweep(client.engine, inHours(25)).finally(gateway.close)).toEqual({ files: 0, runs: 20 });
  expect(asked.size).toBe(21);
  expect(await stored(client)).toEqual(kept);
});

test.concurrent('a run with more values than a sweep holds at once is deleted whole', async () => {
  const client = await clientAt(folder);
  storeForgotten(client, 1);
  const values = join(client.engine.storage.store.location, dirname((await stored(client))[0]), 'values');
  mkdirSync(values);
  for (let count = 0; count < 450; count++) writeFileSync(join(values, digestOf(count)), '');
  expect(await sweep(client.engine, inHours(25))).toEqual({ files: 0, runs: 1 });
  expect(await stored(client)).toEqual([]);
});
