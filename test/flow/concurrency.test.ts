import { beforeAll, describe, expect, test } from '@jest/globals';
import { capped, deployed, single, triple } from '../apps/flow/activities/work.js';
import { calls, recursive, waits } from '../apps/flow/workflows/all.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { spansOf } from '../support/spans.js';
import { poll, until } from '../support/until.js';

const app = 'test/apps/flow';
const newSite = sitesOfThisFile();

async function startAll(site, operation, inputs) {
  const ids = [];
  for (const input of inputs) ids.push((await site.client.start(operation, input)).id);
  return ids;
}

const helpersOf = async ({ client, settings }, status) => {
  const query = `TaskQueue = '${settings.taskQueue}' AND WorkflowType = 'outlast:lane' AND ExecutionStatus = '${status}'`;
  return (await client.temporal.workflow.count(query)).count;
};

describe.each(Object.entries(servers))('on %s settings, with two workers', (settings, address) => {
  let site: Site;
  beforeAll(async () => {
    site = await newSite({ app, address });
    await site.startWorker();
    await site.startWorker();
  });

  test.concurrent.each([
    ['success', 'hold', (id) => site.open(id, 'go'), undefined],
    ['failure', 'fail', (id) => site.open(id, 'go'), 'refused'],
    ['cancel', 'hold', (id) => site.client.cancel(id), 'canceled'],
    ['deadline', 'hold', () => {}, 'deadline_exceeded'],
    ['terminate', 'hold', (id) => site.client.temporal.workflow.getHandle(id).terminate(), 'terminated'],
  ])('a place is freed by %s, and the queue goes on in order', async (way, does, end, code) => {
    const key = `${way}: any text/~ 🔑`;
    const holder =
      way === 'deadline'
        ? await site.startInTimeFor('begin', single, { key, does })
        : (await site.client.start(single, { key, does })).id;
    const queued = await startAll(site, single, [{ key }, { key }, { key }]);
    await site.reached(holder, 'begin');
    await end(holder);
    expect((await site.ended(holder)).error?.code).toBe(code);
    await Promise.all(queued.map((id) => site.client.result(id)));
    // A terminated run's step is aborted, but nothing waits for it.
    const counted = way === 'terminate' ? queued : [holder, ...queued];
    expect(spansOf(site, counted)).toEqual({ most: 1, order: counted });
  });

  if (settings === 'stock') return;

  test.concurrent(
    'a queued run shows its position, can be canceled, and its deadline runs; other keys go on',
    async () => {
      const [holder, second, third] = await startAll(site, waits, Array(3).fill({ key: 'line' }));
      await site.runWhere(holder, (run) => run.status === 'waiting');
      expect(await site.runWhere(third, (run) => run.queuePosition === 2)).toMatchObject({ status: 'queued' });
      expect((await site.client.get(second)).queuePosition).toBe(1);
      await site.client.cancel(second);
      await site.runWhere(third, (run) => run.queuePosition === 1);

      const [late] = await startAll(site, { ...waits, deadline: '500ms' }, [{ key: 'line' }]);
      expect((await site.ended(late)).error.code).toBe('deadline_exceeded');
      const [other] = await startAll(site, waits, [{ key: 'another line' }]);
      await site.runWhere(other, (run) => run.status === 'waiting');

      for (const id of [third, holder, other]) await site.client.signal(id, 'go');
      await site.client.result(third);
      expect(spansOf(site, [holder, second, third, late])).toEqual({ most: 1, order: [holder, third] });
    },
  );

  test.concurrent('a full queue refuses a start, but not the repeat of one', async () => {
    const input = { key: 'full', does: 'hold' };
    await site.client.start(capped, input);
    const { id } = await site.client.start(capped, input, { idempotencyKey: 'second' });
    const lane = (await site.client.temporal.workflow.getHandle(id).describe()).memo.outlast.lane;
    await until(
      async () => (await site.client.temporal.workflow.getHandle(lane).describe()).memo['outlast.state']?.lane.full,
    );
    await expect(site.client.start(capped, input)).rejects.toMatchObject({ code: 'queue_full' });
    expect((await site.client.start(capped, input, { idempotencyKey: 'second' })).id).toBe(id);
  });

  test.concurrent('limits hold for children and for starts through Temporal directly', async () => {
    const input = { key: 'children', does: 'hold' };
    const direct = `direct-${Date.now()}`;
    const { taskQueue } = site.settings;
    await site.client.temporal.workflow.start('triple', { workflowId: direct, taskQueue, args: [input] });
    const { id } = await site.client.start(calls, { target: 'triple', inputs: Array(5).fill(input) });
    const ids = [direct, ...[1, 2, 3, 4, 5].map((n) => `${id}~${n}`)];
    await until(async () => {
      const runs = await Promise.all(ids.map((each) => site.runWhere(each, () => true)));
      return runs.filter((run) => run.queuePosition).length === 3 && spansOf(site, ids).order.length === 3;
    });
    for (const each of ids) site.open(each, 'go');
    await Promise.all([id, direct].map((each) => site.client.result(each)));
    expect(spansOf(site, ids).most).toBe(3);
  });

  test.concurrent('a child that needs a place which its ancestors hold fails, and does not hang', async () => {
    expect(await site.client.result((await site.client.start(recursive, 1)).id)).toBe('bottom');
    const { error } = await site.ended((await site.client.start(recursive, 2)).id);
    expect(error).toMatchObject({ code: 'would_deadlock', fix: expect.stringContaining('another key') });
  });

  test.concurrent('a key that throws or gives no text refuses the start', async () => {
    for (const bad of [(input) => input.missing.id, (input) => input.missing]) {
      await expect(
        site.client.start({ ...triple, concurrency: { limit: 1, key: bad } }, { key: '' }),
      ).rejects.toMatchObject({
        code: 'invalid_input',
        message: expect.stringContaining('The key of "triple" cannot be made'),
      });
    }
  });
});

test.concurrent('starts are accepted in order with no worker, and the order holds across continue-as-new', async () => {
  const site = await newSite({ app });
  const ids = await startAll(site, single, Array(100).fill({ key: 'long' }));
  const overflow = await startAll(site, capped, Array(3).fill({ key: 'unknown to be full', does: 'hold' }));
  expect(await site.client.get(ids[9])).toMatchObject({ status: 'queued', queuePosition: 10 });

  await Promise.all([site.startWorker(), site.startWorker()]);
  expect((await site.ended(overflow[2])).error.code).toBe('queue_full');
  for (const id of overflow) site.open(id, 'go');
  await site.client.result(ids.at(-1));
  expect(spansOf(site, ids)).toEqual({ most: 1, order: ids });
  expect(await helpersOf(site, 'ContinuedAsNew')).toBeGreaterThan(0);

  expect((await site.client.list({ limit: 200 })).runs).toHaveLength(103);
  await poll(async () => (await helpersOf(site, 'Running')) === 0);
});

test.concurrent(
  'a place is kept through kill -9 of the workers, and a deploy that raises the limit takes effect',
  async () => {
    const site = await newSite({ app });
    await Promise.all([site.startWorker(), site.startWorker()]);
    const ids = await startAll(site, single, [{ key: 'k', does: 'hold' }, { key: 'k' }, { key: 'k' }]);
    const raised = await startAll(site, deployed, Array(3).fill({ key: 'k', does: 'hold' }));
    await Promise.all([site.reached(ids[0], 'begin'), site.reached(raised[0], 'begin')]);
    await site.killAll();

    await site.startWorker({}, { DEPLOYED_LIMIT: '2' });
    await site.reached(ids[0], 'begin', 2);
    site.open(ids[0], 'go');
    await site.client.result(ids[2]);
    expect(spansOf(site, ids)).toEqual({ most: 1, order: ids });
    await site.reached(raised[1], 'begin');
    expect(spansOf(site, raised)).toEqual({ most: 2, order: raised.slice(0, 2) });
  },
);
