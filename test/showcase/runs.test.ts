import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { countPrimes } from '../../examples/showcase/activities/count-primes.js';
import { importCsv } from '../../examples/showcase/workflows/import-csv.js';
import { openSite, type Site } from '../support/site.js';

let site: Site;
beforeAll(async () => {
  site = await openSite({ app: 'examples/showcase' });
  await site.startWorker();
});
afterAll(() => site.close());

test.each([
  [0, 0],
  [2, 0],
  [3, 1],
  [25, 9],
  [26, 9],
  [1e7, 664_579],
])('below %d there are %d primes', async (below, count) => {
  const run = await site.client.start(countPrimes, { below });
  expect(await site.client.result(run.id)).toEqual({ count });
});

test('a CSV file becomes JSON Lines', async () => {
  const file = await site.client.upload('id,name\n007,"Bond, J."\n', { name: 'agents.csv' });
  const run = await site.client.start(importCsv, { file });
  const result = await site.client.result(run.id);
  expect(result).toEqual({
    rows: 1,
    columns: ['id', 'name'],
    output: expect.objectContaining({ name: 'agents.jsonl' }),
  });
  expect(await text(await site.client.download(run.id, result.output))).toBe('{"id":"007","name":"Bond, J."}\n');
});
