import { beforeAll, expect, test } from '@jest/globals';
import { createHandler } from 'outlast/http';
import { debounced, impatient, joining, rejecting } from '../apps/flow/activities/work.js';
import { calls, replacing } from '../apps/flow/workflows/all.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { spansOf } from '../support/spans.js';
import { poll, until } from '../support/until.js';

const app = 'test/apps/flow';
const newSite = sitesOfThisFile();
let site: Site;
let client: Site['client'];

beforeAll(async () => {
  site = await newSite({ app });
  client = site.client;
  await site.startWorker();
  await site.startWorker();
});

test.concurrent('join and reject answer with no worker, and 20 starts at once make one run', async () => {
  const { client } = await newSite();
  const joins = await Promise.all(Array.from({ length: 20 }, (_, tag) => client.start(joining, { key: 'k', tag })));
  expect(new Set(joins.map(({ id }) => id)).size).toBe(1);
  await expect(client.start(joining, { key: 'k' }, { id: 'mine' })).rejects.toMatchObject({ code: 'invalid_request' });

  const first = await client.start(rejecting, { key: 'k' }, { idempotencyKey: 'first' });
  const handler = createHandler({ operations: [rejecting], client, public: true });
  const answer = await handler(
    new Request('http://localhost/operations/rejecting', { method: 'POST', body: '{"key":"k"}' }),
  );
  expect([answer.status, await answer.json()]).toMatchObject([
    409,
    { error: { code: 'already_running' }, runId: first.id },
  ]);
  expect((await client.start(rejecting, { key: 'k' }, { idempotencyKey: 'first' })).id).toBe(first.id);

  await client.temporal.workflow.getHandle(first.id).terminate();
  expect((await client.start(rejecting, { key: 'k' })).id).not.toBe(first.id);
});

test.concurrent('a repeated join gives the run that it joined, even after that has ended', async () => {
  const { id } = await client.start(joining, { key: 'repeat', does: 'hold', tag: 'first' });
  const again = () => client.start(joining, { key: 'repeat', tag: 'second' }, { idempotencyKey: 'joiner' });
  expect((await again()).id).toBe(id);
  site.open(id, 'go');
  await client.result(id);
  expect(await again()).toMatchObject({ id, result: 'first' });
  await expect(client.start(joining, { key: 'repeat' }, { idempotencyKey: 'joiner' })).rejects.toMatchObject({
    code: 'idempotency_conflict',
  });

  const next = await client.start(joining, { key: 'repeat', does: 'hold', tag: 'third' });
  expect(next.id).not.toBe(id);
  expect((await again()).id).toBe(id);
  const listed = await poll(async () => {
    const ids = (await client.list()).runs.map((run) => run.id);
    return ids.includes(next.id) && ids;
  });
  expect(listed.filter((each) => each.includes('/'))).toEqual([]);
});

test.concurrent('a claim whose client died before starting its run does not hold the key', async () => {
  const { id } = await client.start(rejecting, { key: 'orphan' });
  await client.result(id);
  const [, envelope] = (await site.history(id)).events[0].workflowExecutionStartedEventAttributes.input.payloads;
  const workflowId = JSON.parse(Buffer.from(envelope.data).toString()).terms.gates[0].id;
  await client.temporal.workflow.start('outlast:claim', {
    workflowId,
    taskQueue: site.settings.taskQueue,
    args: ['never-started'],
    memo: { outlast: { v: 1, holder: 'never-started' } },
    workflowIdConflictPolicy: 'TERMINATE_EXISTING',
  });
  expect(await client.result((await client.start(rejecting, { key: 'orphan', tag: 2 })).id)).toBe(2);
});

test.concurrent(
  'a child that joins gives the result of the run that it joined, and one that is rejected fails',
  async () => {
    const input = { key: 'child', does: 'hold', tag: 'holder' };
    const holders = await Promise.all([joining, rejecting].map((operation) => client.start(operation, input)));
    const inputs = [{ key: 'child', tag: 'child' }];
    const [joins, rejected] = await Promise.all(
      ['joining', 'rejecting'].map((target) => client.start(calls, { target, inputs })),
    );
    expect(await client.result(rejected.id)).toMatchObject([{ ok: false, error: { code: 'already_running' } }]);
    await until(async () =>
      (await site.history(`${joins.id}~1`).catch(() => undefined))?.events.some(
        (event) => event.activityTaskScheduledEventAttributes,
      ),
    );
    for (const { id } of holders) site.open(id, 'go');
    expect(await client.result(joins.id)).toEqual([{ ok: true, value: 'holder' }]);
  },
);

test.concurrent('replace cancels the unfinished run, lets it roll back, and only then starts', async () => {
  const start = (tag, options?) => client.start(replacing, { key: 'k', does: 'hold', tag }, options);
  const first = await start(1, { idempotencyKey: 'first' });
  await site.reached(first.id, 'begin');
  const second = await start(2);
  const begun = await site.reached(second.id, 'begin');
  expect(await site.ended(first.id)).toMatchObject({
    status: 'canceled',
    error: { code: 'superseded' },
    supersededBy: second.id,
  });
  expect(site.effects(first.id, 'undone')[0].at).toBeLessThanOrEqual(begun.at);

  expect((await start(1, { idempotencyKey: 'first' })).id).toBe(first.id);
  const crowd = await Promise.all([3, 4, 5, 6].map((tag) => start(tag)));
  const ids = [first, second, ...crowd].map(({ id }) => id);
  const survivor = await until(async () => {
    const open = (await Promise.all(ids.map((id) => client.get(id)))).filter((run) => !run.finishedAt);
    return open.length === 1 && open[0].status === 'running' && open[0].id;
  });
  site.open(survivor, 'go');
  expect(await client.result(survivor)).toBeGreaterThan(2);
  expect(spansOf(site, ids).most).toBe(1);
});

test.concurrent('debounce does the work once, with the last input, after the quiet', async () => {
  const runs = [];
  for (const tag of [1, 2, 3])
    runs.push(await client.start(debounced, { key: 'k', tag }, { idempotencyKey: `edit ${tag}` }));
  await client.start(debounced, { key: 'k', tag: 1 }, { idempotencyKey: 'edit 1' });
  const ends = await Promise.all(runs.map(({ id }) => site.ended(id)));
  expect(ends).toMatchObject([
    { status: 'canceled', error: { code: 'superseded' } },
    { status: 'canceled', supersededBy: runs[2].id },
    { status: 'succeeded', result: 3 },
  ]);
  const [begun, ...others] = runs.flatMap(({ id }) => site.effects(id, 'begin'));
  expect(others).toEqual([]);
  expect(begun.at - Date.parse(ends[2].createdAt)).toBeGreaterThanOrEqual(3000);
});

test.concurrent('debounce does the work after atMost, though the starts never stop', async () => {
  const ids = [];
  await until(async () => {
    ids.push((await client.start(impatient, { key: 'k' })).id);
    await new Promise((resolve) => setTimeout(resolve, 400));
    return spansOf(site, ids).order.length > 0;
  });
  expect(spansOf(site, ids).order).toHaveLength(1);
});
