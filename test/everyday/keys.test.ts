import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { isolatedPayroll, payroll, shuffled } from '../apps/everyday/activities/keys.js';
import { again, outer } from '../apps/everyday/workflows/keys.js';
import { until } from '../support/until.js';
import { everydaySite } from './everyday.js';

const app = everydaySite();

/** Each payment must have had one key, and no two the same. */
function expectOneKeyEach(id, payments, calls) {
  const paid = app.site.effects(id, 'paid');
  expect(paid).toHaveLength(calls);
  expect(new Set(paid.map(({ index, key }) => `${index} ${key}`)).size).toBe(payments);
  expect(new Set(paid.map(({ key }) => key)).size).toBe(payments);
}

test.concurrent.each([
  ['different amounts', payroll, [1, 2, 3, 4]],
  ['equal amounts', payroll, [5, 5, 5, 5]],
  ['equal amounts, isolated', isolatedPayroll, [5, 5, 5, 5]],
  ['more than a heartbeat holds', payroll, Array(300).fill(5)],
])('steps that a step calls in a checkpointed loop keep their keys: %s', async (_, task, amounts) => {
  const { id } = await app.endOf(task, { amounts, stop: 'throw' });
  expectOneKeyEach(id, amounts.length, amounts.length + 1);
});

test.concurrent('they keep them when an attempt makes its calls in another order, or skips one', async () => {
  expectOneKeyEach((await app.endOf(shuffled)).id, 3, 5);
});

test.concurrent('keys differ after a continue-as-new', async () => {
  const id = await app.start(again, 1);
  await app.site.reached(id, 'round', 2);
  expect(new Set(app.site.effects(id).map(({ key }) => key)).size).toBe(2);
});

test.concurrent("a run's keys, its child's and its webhook's id survive a reset in Temporal", async () => {
  const heard = [];
  const receiver = createServer(({ headers }, response) => response.end(void heard.push(headers['webhook-id'])));
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  const client = await connect({ ...app.site.settings, webhookOrigins: ['loopback'] });
  try {
    const { id } = await client.start(outer, undefined, { webhook: `http://127.0.0.1:${receiver.address().port}/` });
    await until(() => heard.length === 1);
    await app.site.temporal('workflow', 'reset', '-w', id, '--type', 'FirstWorkflowTask', '--reason', 'A test.');
    await until(() => heard.length === 2);
    for (const seen of [heard, ...[id, `${id}~1`].map((run) => app.site.effects(run).map(({ key }) => key))]) {
      expect(seen).toEqual([expect.any(String), seen[0]]);
    }
  } finally {
    await client.close();
    receiver.close();
  }
});

test('nested keys survive a kill -9', async () => {
  const id = await app.start(payroll, { amounts: [5, 5, 5, 5] });
  await app.site.runWhere(id, (run) => run.progress);
  await app.worker.kill();
  await app.startWorker();
  await app.site.client.result(id);
  expectOneKeyEach(id, 4, 5);
});
