import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { expectProblem, serve } from '../http/serve.js';
import { startRelay } from '../support/relay.js';
import { openSite } from '../support/site.js';
import { until } from '../support/until.js';
import { child, parrot } from './app/activities/steps.js';
import { everything, long, order } from './app/workflows/operations.js';

const operations = [child, parrot, everything, long, order];
let site, api;

beforeAll(async () => {
  site = await openSite({ app: 'test/console/app', operations });
  api = await serve({ operations, client: site.client });
  await site.startWorker({}, { OUTLAST_PUBLIC_URL: api.url });
});
afterAll(() => Promise.all([api.close(), site.close()]));

async function timelineOf(id, from = api) {
  const { body } = await from.get(`/runs/${id}/timeline`);
  expect(body.error).toBeUndefined();
  return body;
}

const entryWhere = (id, holds) => until(async () => (await timelineOf(id)).entries.find(holds));

const sendBulk = (handle) => Promise.all(Array.from({ length: 24 }, () => handle.signal('bulk', 'x'.repeat(200_000))));

/** From a client that has not read this run's history before. */
async function readAfresh(id, address = site.settings.address) {
  const client = await connect({ ...site.settings, address });
  const fresh = await serve({ operations, client });
  return timelineOf(id, fresh).finally(() => Promise.all([fresh.close(), client.close()]));
}

test.concurrent('tells steps, attempts, children, waits, signals and rollback, and no built-in step', async () => {
  const { id } = await site.client.start(everything);
  expect(await entryWhere(id, ({ attempts, status }) => attempts === 3 && status === 'running')).toMatchObject({
    name: 'flaky',
    lastError: { code: 'busy', message: 'Attempt 2 broke.' },
  });
  site.open(id, 'go');
  await entryWhere(id, ({ waitsFor, status }) => waitsFor === 'signal' && status === 'waiting');
  await site.client.signal(id, 'go', null);
  await entryWhere(id, ({ waitsFor }) => waitsFor === 'callback');
  await site.client.cancel(id);
  const run = await site.ended(id);

  const timeline = await timelineOf(id);
  expect(timeline.entries).toMatchObject([
    { kind: 'step', name: 'quick', status: 'succeeded', local: true },
    { name: 'flaky', status: 'succeeded', attempts: 3, attemptsAtMost: true, lastError: { code: 'busy' } },
    { name: 'look', status: 'succeeded', poll: true },
    { kind: 'child', name: 'child', status: 'succeeded', runId: `${id}~1` },
    { kind: 'wait', waitsFor: 'sleep', status: 'ended' },
    { kind: 'wait', waitsFor: 'signal', name: 'go', status: 'ended' },
    { kind: 'signal', name: 'go' },
    { kind: 'wait', waitsFor: 'callback', status: 'ended' },
    { kind: 'signal', name: 'cancel' },
    { kind: 'step', name: 'release', status: 'succeeded' },
  ]);
  expect(timeline.entries.filter(({ rollback }) => rollback).map(({ name }) => name)).toEqual(['release']);
  // Its two looks that found nothing were neither tries nor errors.
  expect(timeline.entries[2].attempts).toBeUndefined();
  expect(timeline.entries[2].lastError).toBeUndefined();
  for (const { startedAt, finishedAt } of timeline.entries) {
    const times = [run.createdAt, startedAt, finishedAt, run.finishedAt];
    expect(times.toSorted()).toEqual(times);
  }
  expect(await readAfresh(id)).toEqual(timeline);
});

test.concurrent('of a long run keeps the start, the end and the failures, and counts the rest', async () => {
  const { id } = await site.client.start(long);
  await entryWhere(id, ({ kind }) => kind === 'wait');
  await site.client.signal(id, 'go', null);
  await site.ended(id);
  const timeline = await timelineOf(id);
  const { entries, omitted } = timeline;
  expect([entries.length, omitted, entries[0].kind, entries.at(-1).name]).toEqual([300, 103, 'wait', 'reserve']);
  expect(entries.filter(({ status }) => status === 'failed')).toMatchObject([{ error: { code: 'odd_one' } }]);
  expect(await readAfresh(id)).toEqual(timeline);
});

test.concurrent('reads a history of which one page is over 4 MiB', async () => {
  const { id } = await site.client.start(order, { cents: 1 });
  const handle = site.client.temporal.workflow.getHandle(id);
  await sendBulk(handle);
  expect((await timelineOf(id)).entries.filter(({ name }) => name === 'bulk')).toHaveLength(24);
});

test.concurrent('reads a large history over a connection that does not last for all of it', async () => {
  const relay = await startRelay(Number(site.settings.address.split(':')[1]));
  const { id } = await site.client.start(order, { cents: 1 });
  await sendBulk(site.client.temporal.workflow.getHandle(id));
  relay.cutAfter(4 * 2 ** 20);
  const { entries } = await readAfresh(id, relay.address).finally(relay.close);
  expect(entries.filter(({ name }) => name === 'bulk')).toHaveLength(24);
});

test.concurrent('shows a signal that was accepted while a workflow task was under way', async () => {
  const idle = await openSite({ operations });
  const served = await serve({ operations, client: idle.client });
  try {
    const { id } = await idle.client.start(order, { cents: 1 });
    const { workflowService, workflow } = idle.client.temporal;
    const taskQueue = { name: idle.settings.taskQueue };
    // This takes the task as a worker would that then dies.
    await workflowService.pollWorkflowTaskQueue({ namespace: 'default', taskQueue });
    await workflow.getHandle(id).signal('late');
    expect((await timelineOf(id, served)).entries).toMatchObject([{ kind: 'signal', name: 'late' }]);
  } finally {
    await Promise.all([served.close(), idle.close()]);
  }
});

test.concurrent('claims no outcome for a step whose run was terminated', async () => {
  const { id } = await site.client.start(parrot, { say: 'hi' });
  expect(await entryWhere(id, ({ progress }) => progress)).toMatchObject({ status: 'running', progress: { done: 1 } });
  await site.client.temporal.workflow.getHandle(id).terminate();
  expect((await timelineOf(id)).entries).toMatchObject([{ status: 'ended', finishedAt: expect.any(String) }]);
});

test.concurrent(
  'needs no worker, is held to "read", and shows the input only if small and not to a token',
  async () => {
    const idle = await openSite({ operations });
    const authorize = (request, { action }) => (action === 'start' || request.headers.has('x-reader')) && 'ada';
    const guarded = await serve({ operations, client: idle.client, authorize });
    const keyed = await serve({ operations, client: idle.client, apiKey: 'k', secret: 's'.repeat(16) });
    try {
      const path = `/runs/${(await idle.client.start(child, { pin: 1234 })).id}`;
      expectProblem(await guarded.get(`${path}/timeline`), 403, 'forbidden');
      expectProblem(await keyed.get(`${path}/timeline`), 401, 'unauthorized');
      const key = { Authorization: 'Bearer k' };
      expect((await keyed.get(`${path}/timeline`, key)).body).toEqual({
        entries: [],
        omitted: 0,
        input: { pin: 1234 },
      });

      const withheld = { entries: [], omitted: 0, inputOmitted: true };
      const { search } = new URL((await keyed.get(path, key)).body.links.self);
      expect((await keyed.get(`${path}/timeline${search}`)).body).toEqual(withheld);
      const large = await idle.client.start(child, 'x'.repeat(40_000));
      expect((await keyed.get(`/runs/${large.id}/timeline`, key)).body).toEqual(withheld);
      expectProblem(await keyed.get('/runs/none/timeline', key), 404, 'run_not_found');
    } finally {
      await Promise.all([guarded.close(), keyed.close(), idle.close()]);
    }
  },
);
