import { expect, test } from '@jest/globals';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { driverOf, writeVersion } from './versions.js';

const newSite = sitesOfThisFile();

test('check and the status name what a deploy removed, and the runs continue once it is back', async () => {
  const site = await newSite();
  const { begin, start, go, check } = driverOf(site);
  const operations = `export const removed = operation({ name: 'removed', signals }, async (_, run) => {
    await run.waitFor('go');
    return quick();
  });`;
  const v1 = writeVersion(site, 'v1', operations, { steps: ['a', 'quick'] });
  const v2 = writeVersion(site, 'v2', `export const other = operation({ name: 'other' }, () => a());`);

  const first = await site.startWorker({ app: v1 });
  const waiting = await start('removed');
  await first.kill('SIGTERM');
  const notBegun = await begin('removed');
  await until(async () => (await site.client.list({ status: 'unfinished' })).runs.length === 2);
  const { broken } = JSON.parse((await check(v2, '--json')).output);
  expect(Object.fromEntries(broken.map(({ id, code }) => [id, code]))).toEqual({
    [waiting]: 'unknown_step',
    [notBegun]: 'unknown_operation',
  });

  const second = await site.startWorker({ app: v2 });
  await go(waiting);
  const { steps } = await site.runWhere(waiting, (run) => run.steps?.length > 0);
  expect(steps).toMatchObject([{ name: 'quick', attempt: 1, lastError: { code: 'unknown_step' } }]);
  await second.kill('SIGTERM');

  await site.startWorker({ app: v1 });
  expect((await site.ended(waiting)).result).toBe('v1');
});
