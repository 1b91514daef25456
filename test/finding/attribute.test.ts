import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { startEmbedded } from '../../dist/local/embedded.js';
import { GRPC, startGateway } from '../cluster/gateway.js';
import { hasStayed } from '../deploys/versions.js';
import { suiteFolder } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { poll } from '../support/until.js';
import { plain } from './app/activities/steps.js';
import { order, pages } from './app/workflows/operations.js';
import { found } from './found.js';

process.env.OUTLAST_LISTS_PER_SECOND = '1000';

const namespace = 'default';
const TYPE = { keyword: 2, keywordList: 7 };
const start = () => startEmbedded({ data: join(suiteFolder, 'finding'), port: 0, uiPort: false, tuned: false });

let server: Awaited<ReturnType<typeof start>>;
let gateway: Awaited<ReturnType<typeof startGateway>>;
let site: Site;
beforeAll(async () => {
  server = await start();
  gateway = await startGateway(server.address);
  site = await openSite({ app: 'test/finding/app', address: server.address });
});
afterAll(async () => {
  await site.close();
  gateway.close();
  await server.stop();
});

const operator = () => site.client.engine.connection.operatorService;
const remove = () => operator().removeSearchAttributes({ namespace, searchAttributes: ['OutlastIndex'] });
const add = (type: number) => operator().addSearchAttributes({ namespace, searchAttributes: { OutlastIndex: type } });
const registeredType = async () => (await operator().listSearchAttributes({ namespace })).customAttributes.OutlastIndex;

/** Starts a run, a child with tags of its own, and a next generation, and checks that all of them end well. */
async function expectRunsToWork(id: string) {
  for (const next of ['child', 'continue', 'child', 'end'] as const) await site.client.signal(id, 'next', next);
  expect(await site.ended(id)).toMatchObject({ result: 2, tags: ['book', 'page:1', 'page:2'] });
  expect((await site.client.get(`${id}~2`)).tags).toEqual(['book', 'page:1', 'page:2', 'parcel:P2']);
  expect(await hasStayed(site, id)).toBe(false);
}
const startPages = async () => (await site.client.start(pages, 1, { tags: ['book'] })).id;

test('a worker registers the attribute, and runs go on if it is then removed or given another type', async () => {
  expect(await registeredType()).toBe(TYPE.keywordList);
  await remove();
  const older = await site.client.start(order, { id: '1' });
  await expect(site.client.list({ tag: 'order:1' })).rejects.toMatchObject({
    code: 'invalid_request',
    fix: expect.stringContaining('search-attribute create --namespace default --name OutlastIndex --type KeywordList'),
  });

  await site.startWorker();
  await poll(registeredType);
  await site.client.result(older.id);
  const [first, second] = [await startPages(), await startPages()];
  // The worker has just seen the attribute registered, and has both runs in memory with it.
  await site.client.signal(second, 'next', 'child');
  expect(await found(site.client, { tag: 'parcel:P1', parent: second }, 1)).toEqual([`${second}~1`]);
  await remove();
  await expectRunsToWork(first);
  await expect(site.client.count({ caller: 'ada' })).rejects.toThrow('OutlastIndex is missing');

  await add(TYPE.keyword);
  await expectRunsToWork(await startPages());
  await site.client.signal(second, 'next', 'continue');
  await site.client.signal(second, 'next', 'end');
  expect(await site.client.result(second)).toBe(2);
  await expect(site.client.list({ tag: 'book' })).rejects.toThrow('OutlastIndex is of another type');
  expect(await found(site.client, { parent: first }, 2)).toHaveLength(2);
  await site.killAll();
});

test('a client that may not use the operator service still knows whether it can filter', async () => {
  gateway.refuse = (method) => /SearchAttributes/.test(method) && { code: GRPC.permissionDenied, message: 'No.' };
  const client = await connect({ ...site.settings, address: gateway.address });
  try {
    await expect(client.list({ tag: 'closed' })).rejects.toThrow('of another type');
    await remove();
    await expect(client.list({ tag: 'closed' })).rejects.toThrow('is missing');
    await add(TYPE.keywordList);
    expect(await found(client, { tag: 'closed' })).toEqual([]);
    gateway.calls.length = 0;
    const { id } = await client.start(plain, 1, { tags: ['closed'] });
    expect(gateway.calls.map(({ method }) => method)).toEqual(['StartWorkflowExecution']);
    expect(await found(client, { tag: 'closed' }, 1)).toEqual([id]);
  } finally {
    await client.close();
  }
});

test('the embedded server adds the attribute to a data folder that lacks it', async () => {
  await remove();
  await server.stop();
  server = await start();
  const client = await connect({ ...site.settings, address: server.address });
  try {
    const { id } = await client.start(plain, 1, { tags: ['later'] });
    expect(await found(client, { tag: 'later' }, 1)).toEqual([id]);
  } finally {
    await client.close();
  }
});
