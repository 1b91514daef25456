// A client that may not have the workers' storage. `test/cli/dev.test.ts` has the client of a real `dev`.
import { createReadStream, mkdirSync, symlinkSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { devSocketOf } from '../../dist/client/storage/dev-socket.js';
import { followDev } from '../../dist/client/storage/follow-dev.js';
import { shareStorage } from '../../dist/local/dev/storage.js';
import { openSite } from '../support/site.js';
import { until } from '../support/until.js';

let site;
beforeAll(async () => void (site = await openSite({ app: resolve('test/storage/app') })));
afterAll(() => site.close());

async function warningsOfUploads(storage: string) {
  const warn = jest.fn();
  for (const name of ['a.txt', 'b.txt']) {
    const client = await connect({ ...site.settings, storage: join(site.folder, storage), logger: { warn } });
    await client.upload('abc', { name });
    await client.close();
  }
  return warn.mock.calls.flat();
}

test('there is no warning before any worker has run', async () => {
  expect(await warningsOfUploads('fresh')).toEqual([]);
});

test("a client follows the dev of its own task queue while that runs, and keeps to a worker of the user's own", async () => {
  const { engine } = await connect({ ...site.settings, storage: join(site.folder, 'own') });
  const choose = followDev(engine, engine.storage);
  let dev = { v: 1 as const, storage: join(site.folder, 'one'), taskQueue: engine.taskQueue, hasWorker: true };
  const chosenAfter = async (change = {}) => {
    dev = { ...dev, ...change };
    return basename((await choose('v1/default/files/a/data', true)).location);
  };
  const stop = await shareStorage(site.settings.address, () => dev, console.error);
  try {
    expect(await chosenAfter()).toBe('one');
    expect(await chosenAfter({ storage: join(site.folder, 'two'), hasWorker: false })).toBe('two');
    await engine.storage.store.put('v1/default/clusters/a', new Uint8Array());
    expect(await chosenAfter()).toBe('own');
    expect(await chosenAfter({ hasWorker: true, taskQueue: 'another' })).toBe('own');
    expect(await chosenAfter({ taskQueue: engine.taskQueue })).toBe('two');
  } finally {
    stop();
  }
  expect(await chosenAfter()).toBe('own');
  await engine.connection.close();
  expect(devSocketOf('localhost')).toBe(devSocketOf('127.0.0.1:7233'));
  expect(devSocketOf('localhost.example.com:7233')).toBeUndefined();
});

test("a storage that is not the workers' is warned of once, and theirs under another path is not", async () => {
  await site.startWorker();
  await site.client.upload('abc', { name: 'a.txt' });
  await untilPolled();
  mkdirSync(join(site.folder, 'mnt'));
  symlinkSync(site.settings.storage, join(site.folder, 'mnt/shared'));
  expect(await warningsOfUploads('mnt/shared')).toEqual([]);
  expect(await warningsOfUploads('other')).toEqual([expect.stringMatching(/other, which .* same OUTLAST_STORAGE/)]);
});

test('an upload of a stream that fails at once is refused with its error', async () => {
  const source = createReadStream(join(site.folder, 'absent'));
  await expect(site.client.upload(source, { name: 'a.txt' })).rejects.toMatchObject({ code: 'ENOENT' });
});

test('a start with a large input is warned too', async () => {
  const warn = jest.fn();
  const client = await connect({ ...site.settings, storage: join(site.folder, 'third'), logger: { warn } });
  await client.start(contract({ name: 'any' }), 'x'.repeat(400_000)).finally(client.close);
  expect(warn.mock.calls).toEqual([[expect.stringContaining('OUTLAST_STORAGE')]]);
});

function untilPolled() {
  const request = { namespace: 'default', taskQueue: { name: site.settings.taskQueue } };
  return until(async () => (await site.client.temporal.workflowService.describeTaskQueue(request)).pollers.length);
}
