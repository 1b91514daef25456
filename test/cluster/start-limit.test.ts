// On a server of its own, which lets each workflow ID be started once a second.
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { requestTurns } from '../../client/flow/turns.js';
import { joining, rejecting, single } from '../apps/flow/activities/work.js';
import { calls } from '../apps/flow/workflows/all.js';
import { openSite } from '../support/site.js';
import { poll } from '../support/until.js';
import { startServerWith } from './own-server.js';

const many = (count: number, make) => Promise.all(Array.from({ length: count }, (_, index) => make(index)));
const distinctIds = (runs) => [...new Set(runs.map(({ id }) => id))];
let server, site, client;

beforeAll(async () => {
  server = await startServerWith('history.businessIDReuseRate=1');
  site = await openSite({ app: 'test/apps/flow', address: server.address });
  ({ client } = site);
  await site.startWorker();
});
afterAll(() => site.close().finally(server.stop));

test.concurrent('the server does limit the starts of one id', async () => {
  const request = { namespace: 'default', workflowId: 'raw', workflowType: { name: 'a' }, taskQueue: { name: 'none' } };
  const errors = await many(10, () => client.temporal.workflowService.startWorkflowExecution(request).catch(String));
  expect(errors).toContainEqual(expect.stringMatching(/ID reuse rate limit/));
});

test.concurrent('concurrent singleton starts join one run, also when its claim has been used before', async () => {
  const ids = [];
  for (const tag of [1, 2, 3]) {
    const runs = await many(20, () => client.start(joining, { key: 'join', does: 'hold', tag }));
    expect(distinctIds(runs)).toHaveLength(1);
    site.open(runs[0].id, 'go');
    expect(await client.result(runs[0].id)).toBe(tag);
    ids.push(runs[0].id);
  }
  expect(new Set(ids).size).toBe(3);
});

test.concurrent('of concurrent starts of a rejecting singleton, all but one are told that it is running', async () => {
  const start = () => client.start(rejecting, { key: 'reject', does: 'hold' });
  const outcomes = await many(20, () => start().catch((error) => error));
  expect(outcomes.map(({ code = 'started' }) => code).sort()).toEqual([
    ...Array(19).fill('already_running'),
    'started',
  ]);
});

test.concurrent('forty repeats of one start, and of one that joins, each get the one run', async () => {
  const runs = await many(40, () => client.start(single, { key: 'repeat', tag: 1 }, { idempotencyKey: 'k' }));
  expect(distinctIds(runs)).toHaveLength(1);
  const other = client.start(single, { key: 'repeat', tag: 2 }, { idempotencyKey: 'k' });
  await expect(other).rejects.toMatchObject({ code: 'idempotency_conflict' });

  const input = { key: 'alias', does: 'hold' };
  const { id } = await client.start(joining, input);
  expect(distinctIds(await many(40, () => client.start(joining, input, { idempotencyKey: 'k' })))).toEqual([id]);
});

test.concurrent('concurrent starts pass through one lane, one at a time', async () => {
  const runs = await many(8, (tag) => client.start(single, { key: 'lane', tag }));
  expect(await many(8, (index) => client.result(runs[index].id))).toEqual([0, 1, 2, 3, 4, 5, 6, 7]);
  const effects = site.allEffects().filter(({ run }) => distinctIds(runs).includes(run));
  expect(effects.map(({ what }) => what)).toEqual(runs.flatMap(() => ['begin', 'end']));
});

test.concurrent.each(['single', 'joining'])("a worker's concurrent starts of %s all get through", async (target) => {
  for (const tag of ['first', 'again']) {
    const { id } = await client.start(calls, { target, inputs: Array(4).fill({ key: 'worker', tag }) });
    expect(JSON.stringify(await client.result(id)).match(new RegExp(tag, 'g'))).toHaveLength(4);
  }
});

test.concurrent('a pacer that has ended starts again', async () => {
  const ask = () =>
    requestTurns(client.engine, 'again', { count: 5, windowMs: 1000, turns: 1, notBeforeMs: Date.now() });
  await ask();
  const query =
    "WorkflowType STARTS_WITH 'outlast' AND WorkflowId STARTS_WITH 'outlast/" + `${site.settings.taskQueue}/rate/'`;
  const { workflowId } = await poll(async () => {
    for await (const pacer of client.temporal.workflow.list({ query })) return pacer;
  });
  await client.temporal.workflow.getHandle(workflowId).result();
  expect(await many(3, ask)).toEqual(Array(3).fill([expect.any(Number)]));
});
