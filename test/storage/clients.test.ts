// A client that may not have the workers' storage. `test/cli/dev.test.ts` has the client of a real `dev`.
import { mkdirSync, symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, jest, test } from '@jest/globals';
import { connect } from 'outlast/client';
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

test("a storage that is not the workers' is warned of once, and theirs under another path is not", async () => {
  await site.startWorker();
  await site.client.upload('abc', { name: 'a.txt' });
  await untilPolled();
  mkdirSync(join(site.folder, 'mnt'));
  symlinkSync(site.settings.storage, join(site.folder, 'mnt/shared'));
  expect(await warningsOfUploads('mnt/shared')).toEqual([]);
  expect(await warningsOfUploads('other')).toEqual([expect.stringMatching(/other, which .* same OUTLAST_STORAGE/)]);
});

function untilPolled() {
  const request = { namespace: 'default', taskQueue: { name: site.settings.taskQueue } };
  return until(async () => (await site.client.temporal.workflowService.describeTaskQueue(request)).pollers.length);
}
