import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import * as flow from '../../examples/showcase/activities/flow-control.js';
import { makeVouchers } from '../../examples/showcase/workflows/make-vouchers.js';
import { order } from '../../examples/showcase/workflows/order.js';
import { openSite, type Site } from '../support/site.js';

let site: Site;
const shop = () => join(site.folder, 'shop');

beforeAll(async () => {
  site = await openSite({ app: 'examples/showcase' });
  await site.startWorker({}, { SHOP_FOLDER: shop() });
});
afterAll(() => site.close());

test('an order keeps its unit once it is paid, and gives it back when declined or canceled', async () => {
  const { client } = site;
  const runs = await Promise.all([500, 200_000, 500].map((cents) => client.start(order, { sku: 'a1', cents })));
  const [paid, declined, canceled] = runs.map(({ id }) => id);
  for (const { id } of runs) await site.runWhere(id, (run) => run.status === 'waiting');
  expect(readdirSync(shop()).sort()).toEqual(['a1.1', 'a1.2', 'a1.3']);

  for (const id of [paid, declined]) await client.signal(id, 'approve', { by: 'Ada' });
  await client.cancel(canceled);
  const ends = await Promise.all(runs.map(({ id }) => site.ended(id)));
  expect(ends).toMatchObject([
    { result: { by: 'Ada', receipt: { cents: 500 } } },
    { error: { code: 'card_declined' } },
    { status: 'canceled' },
  ]);
  expect(readdirSync(shop()).sort()).toEqual([ends[0].result.unit, `paid.${paid}`]);
});

test('make-vouchers gives a CSV file of unique codes', async () => {
  const { id } = await site.client.start(makeVouchers, { count: 2500 });
  const { output } = await site.client.result(id);
  const [header, ...rows] = (await text(await site.client.download(id, output))).trim().split('\r\n');
  expect([output.type, header]).toEqual(['text/csv', 'serial,code']);
  expect(rows.filter((row, index) => !new RegExp(`^${index + 1},V\\w{4}-\\w{8}$`).test(row))).toEqual([]);
  expect(new Set(rows.map((row) => row.split(',')[1])).size).toBe(2500);
});

test('the flow-control tasks do their work', async () => {
  const resultOf = async (operation, input?) => site.client.result((await site.client.start(operation, input)).id);
  const entries = await Promise.all([1, 2, 3, 4, 5].map(() => resultOf(flow.postEntry, { account: 'ada', cents: 10 })));
  expect(entries.map(({ balance }) => balance).sort()).toEqual([10, 20, 30, 40, 50]);
  await Promise.all([
    resultOf(flow.saveDraft, { document: 'plan', text: 'Final' }),
    resultOf(flow.sendNotice, { to: 'ada@example.com', text: 'Hello' }),
  ]);
  expect(readFileSync(join(shop(), 'draft.plan'), 'utf8')).toBe('Final');
  const records = readdirSync(shop());
  expect(records.filter((record) => record.startsWith('outbox.'))).toHaveLength(1);
  expect(await resultOf(flow.shopReport)).toEqual({
    payments: records.filter((record) => /^paid/.test(record)).length,
  });
  expect((await resultOf(flow.diskSpace)).freeBytes).toBeGreaterThan(0);
});
