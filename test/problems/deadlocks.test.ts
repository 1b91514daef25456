import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { openSite, type Site } from '../support/site.js';
import { free, joins, one, replaces, two } from './app/workflows/keys.js';

let site: Site;
const ready = openSite({ app: 'test/problems/app' }).then((opened) => (site = opened).startWorker());
beforeAll(() => ready);
afterAll(() => site.close());

const keys = () => [randomUUID(), randomUUID(), randomUUID()];
const calling = (operation, key, more = {}) => ({ operation: operation.name, key, ...more });

/** Starts a run that takes the key, and waits there. */
async function holder(operation, key, then?, more = {}) {
  await ready;
  const { id } = await site.client.start(operation, { key, hold: true, then, ...more });
  await site.runWhere(id, (run) => run.status === 'waiting');
  return id;
}
const go = (...ids) => Promise.all(ids.map((id) => site.client.signal(id, 'go')));

async function expectDeadlock(id, others) {
  const { problem } = await site.runWhere(id, (run) => run.problem, 40_000);
  expect(problem).toMatchObject({ code: 'deadlock', fix: expect.stringContaining('Cancel') });
  for (const other of others) expect(problem.message).toContain(`"${other}"`);
}

/** Makes a real deadlock now, and waits until that is reported. By then any earlier one would be too. */
async function longEnoughToTell() {
  const [a, b] = keys();
  const ids = [await holder(one, a, calling(one, b)), await holder(one, b, calling(one, a))];
  await go(...ids);
  await expectDeadlock(ids[0], [ids[1]]);
}

test.concurrent.each([one, joins])(
  "two runs of $name that call each other's key name each other, and a cancel of one frees the other",
  async (operation) => {
    const [a, b] = keys();
    const first = await holder(operation, a, calling(operation, b));
    const second = await holder(operation, b, calling(operation, a));
    await go(first, second);
    await expectDeadlock(first, [second]);
    await expectDeadlock(second, [first]);
    await expectDeadlock(`${first}~1`, [second]);
    await site.client.cancel(first);
    expect(await site.ended(second)).toMatchObject({ status: operation === one ? 'succeeded' : 'failed' });
  },
);

test.concurrent('a cycle of three is found, across operations and through grandchildren', async () => {
  const [a, b, c] = keys();
  const ids = [
    await holder(one, a, calling(free, '', { then: calling(joins, b) })),
    await holder(joins, b, calling(one, c)),
    await holder(one, c, calling(free, '', { then: calling(one, a) })),
  ];
  await go(...ids);
  for (const id of ids) await expectDeadlock(id, ids);
});

test.concurrent("rollbacks that each replace the other's run are a deadlock", async () => {
  const [a, b] = keys();
  const first = await holder(replaces, a, calling(replaces, b), { inRollback: true });
  const second = await holder(replaces, b, calling(replaces, a), { inRollback: true });
  await site.client.cancel(first);
  await expectDeadlock(first, [second]);
});

test.concurrent('with a limit of two, it is a deadlock only once both places are blocked', async () => {
  const [a, b] = keys();
  const terminated = await holder(two, a);
  await site.client.terminate(terminated);
  const [first, late] = [await holder(two, a, calling(one, b)), await holder(two, a, calling(one, b))];
  const other = await holder(one, b, calling(two, a));
  await go(first, other);
  await longEnoughToTell();
  for (const id of [first, other, `${other}~1`]) expect((await site.client.get(id)).problem).toBeUndefined();
  await go(late);
  await expectDeadlock(other, [first, late]);
});

test.concurrent('a parent that will stop waiting for its child is in no deadlock', async () => {
  const [a, b] = keys();
  const ids = [await holder(one, a, calling(one, b), { orAfter: '1h' }), await holder(one, b, calling(one, a))];
  await go(...ids);
  await longEnoughToTell();
  for (const id of ids) expect((await site.client.get(id)).problem).toBeUndefined();
});

test.concurrent('a holder, a queued run and a parent without a key cost no calls for the search', async () => {
  const [a] = keys();
  const [holding, parent] = [await holder(one, a), await holder(free, '', calling(one, a))];
  const queued = (await site.client.start(one, { key: a })).id;
  await go(parent);
  await longEnoughToTell();

  const calls: string[] = [];
  const count = (options, next) => (calls.push(options.method_definition.path), next(options));
  const client = await connect({ ...site.settings, connectionOptions: { interceptors: [count] } });
  for (const id of [holding, parent, queued]) await client.get(id);
  await client.close();
  // The fourth is for the queued run's position.
  expect(calls.filter((path) => path.includes('WorkflowExecution'))).toHaveLength(4);
});
