import { beforeAll, describe, expect, test } from '@jest/globals';
import { closeEngine, openEngine } from '../../dist/client/engine.js';
import { stoppingCheck } from '../../dist/worker/steps/stopping.js';
import * as stopping from '../apps/control/workflows/stopping.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';

const { catching, failing, ignoring, parent, racing, undoable } = stopping;
const app = 'test/apps/control';
const ROLLED_BACK = ['first', 'second', 'second stopped', 'undo second', 'undo first'];

const newSite = sitesOfThisFile();
const record = (site, id) => site.effects(id).map(({ what }) => what);

async function started(site, operation, effect) {
  const { id } = await site.client.start(operation);
  await site.reached(id, effect);
  return id;
}

describe.each(Object.entries(servers))('on %s settings', (_, address) => {
  let site: Site;
  beforeAll(async () => {
    site = await newSite({ app, address });
    await site.startWorker();
  });

  test.concurrent(
    'a run that is canceled while no worker is up runs no step, not even one already scheduled',
    async () => {
      const site = await newSite({ app, address });
      const { client } = site;
      // This worker advances runs but takes no step, so each is left scheduled.
      const scheduler = await site.startWorker({ workerOptions: { enableNonLocalActivities: false } });
      const scheduled = await Promise.all([undoable, undoable, parent].map((each) => client.start(each)));
      const [byClient, bySignal, byParent] = scheduled.map(({ id }) => id);
      for (const id of [byClient, bySignal]) await site.runWhere(id, (run) => run.steps);
      await site.runWhere(`${byParent}~1`, (run) => run.steps);
      const byDeadline = (await client.start({ ...parent, deadline: '15s' })).id;
      await site.runWhere(`${byDeadline}~1`, (run) => run.steps);
      await scheduler.kill();

      const fresh = (await client.start(undoable)).id;
      for (const id of [fresh, byClient, byParent]) expect((await client.cancel(id)).status).toBe('canceling');
      await client.temporal.workflow.getHandle(bySignal).signal('cancel');
      const { problem, createdAt } = await site.runWhere(`${byDeadline}~1`, (run) => run.problem);
      expect(problem).toMatchObject({ code: 'no_worker', fix: expect.stringContaining('outlast worker') });
      await site.runWhere(byDeadline, () => Date.now() > Date.parse(createdAt) + 15_000);

      await site.startWorker();
      const ends = await Promise.all([fresh, byClient, bySignal, byParent, byDeadline].map(site.ended));
      expect(ends.map(({ error }) => error.code)).toEqual([...Array(4).fill('canceled'), 'deadline_exceeded']);
      expect(record(site, fresh)).toEqual([]);
      for (const id of [byClient, bySignal, `${byParent}~1`, `${byDeadline}~1`])
        expect(record(site, id)).toEqual(['undo first']);
    },
  );

  test.concurrent('the signal `cancel` holds a step back, though the run reads it while the worker looks', async () => {
    const site = await newSite({ app, address });
    const { id } = await site.client.start(undoable);
    await site.client.temporal.workflow.getHandle(id).signal('cancel');

    // The run's memo is decoded after it is described and before its history is read, so that is when the run moves on.
    let movedOn;
    const decode = async (payloads) => {
      await (movedOn ??= site.startWorker().then(() => site.ended(id)));
      return payloads;
    };
    const engine = openEngine({ ...site.settings, payloadCodecs: [{ encode: async (payloads) => payloads, decode }] });
    try {
      expect(await stoppingCheck(engine)(id)).toBe(true);
      expect(await movedOn).toMatchObject({ status: 'canceled' });
    } finally {
      await closeEngine(engine);
    }
  });

  test.concurrent(
    'at a deadline the step stops, rollback runs and the run fails, though the worker is killed meanwhile',
    async () => {
      const site = await newSite({ app, address });
      const worker = await site.startWorker();
      const id = await site.startInTimeFor('second', undoable);
      await site.reached(id, 'undo second');
      await worker.kill();
      site.open(id, 'undo second');
      await site.startWorker();
      expect(await site.ended(id)).toMatchObject({ status: 'failed', error: { code: 'deadline_exceeded' } });
      expect(record(site, id)).toEqual([
        'first',
        'second',
        'second stopped',
        'undo second',
        'undo second',
        'undo first',
      ]);
    },
  );

  test.concurrent.each([
    ['the client', (id) => site.client.cancel(id), 'The run was canceled.'],
    ['the client, with a reason', (id) => site.client.cancel(id, { reason: 'Wrong size.' }), 'Wrong size.'],
    ['the signal', (id) => site.client.temporal.workflow.getHandle(id).signal('cancel'), 'The run was canceled.'],
    ['Temporal', (id) => site.client.temporal.workflow.getHandle(id).cancel(), 'The run was canceled.'],
  ])('a cancel by %s stops the step, then rolls back newest first', async (_door, cancel, message) => {
    const id = await started(site, undoable, 'second');
    await cancel(id);
    await site.reached(id, 'undo second');
    expect((await site.client.cancel(id)).status).toBe('canceling');
    site.open(id, 'undo second');
    expect(await site.ended(id)).toMatchObject({ status: 'canceled', error: { code: 'canceled', message } });
    expect(record(site, id)).toEqual(ROLLED_BACK);
    expect((await site.client.cancel(id)).status).toBe('canceled');
  });

  test.concurrent('a failure stops the other steps, and a rollback that fails does not stop the rest', async () => {
    const id = await started(site, failing, 'beside');
    await site.client.signal(id, 'go');
    expect(await site.ended(id)).toMatchObject({
      status: 'failed',
      error: { code: 'declined' },
      rollbackErrors: [{ code: 'cannot_undo', message: 'Refused.' }],
    });
    expect(record(site, id)).toEqual(['beside', 'beside stopped', 'undo']);

    const again = await site.client.retry(id);
    expect(again).toMatchObject({ operation: 'failing', retryOf: id });
    await site.reached(again.id, 'beside');
    await expect(site.client.retry(again.id)).rejects.toMatchObject({ code: 'already_running' });
  });

  test.concurrent('a step that ignores its signal is left behind after the grace, and reported', async () => {
    const id = await started(site, ignoring, 'stubborn');
    const canceledMs = Date.now();
    await site.client.cancel(id);
    expect(await site.ended(id)).toMatchObject({
      status: 'canceled',
      rollbackErrors: [{ code: 'step_timeout', message: expect.stringContaining('"stubborn" had not stopped 10s') }],
    });
    expect(site.effects(id, 'undo')[0].at - canceledMs).toBeGreaterThanOrEqual(10_000);
  });

  test.concurrent(
    'an operation that catches the cancel begins no further step, and is canceled all the same',
    async () => {
      const id = await started(site, catching, 'held');
      await site.client.cancel(id);
      expect((await site.ended(id)).status).toBe('canceled');
      expect(record(site, id)).toEqual(['held', 'held stopped', 'canceled true']);
    },
  );

  test.concurrent('a child is canceled with its parent, and rolls back first', async () => {
    const { id } = await site.client.start(parent);
    const child = `${id}~1`;
    await site.reached(child, 'second');
    site.open(child, 'undo second');
    await site.client.cancel(id);
    expect((await site.ended(id)).status).toBe('canceled');
    expect(await site.client.get(child)).toMatchObject({ status: 'canceled', parentId: id });
    expect(record(site, child)).toEqual(ROLLED_BACK);
    expect(site.effects(`${id}~2`, 'undo parent')[0].at).toBeGreaterThanOrEqual(
      site.effects(child, 'undo first')[0].at,
    );
  });

  test.concurrent('a run that succeeds stops what it left running, and a later cancel changes nothing', async () => {
    const id = await started(site, racing, 'loser');
    await site.client.signal(id, 'go');
    expect(await site.client.result(id)).toBe('won');
    expect(record(site, id)).toEqual(['loser', 'loser stopped']);
    expect(await site.client.cancel(id)).toMatchObject({ status: 'succeeded', result: 'won' });
    await expect(site.client.retry(id)).rejects.toMatchObject({ code: 'run_finished' });
  });

  test.concurrent('a terminated run reads canceled, and its step is aborted with no rollback', async () => {
    const id = await started(site, undoable, 'second');
    await site.client.temporal.workflow.getHandle(id).terminate();
    expect(await site.client.get(id)).toMatchObject({ status: 'canceled', error: { code: 'terminated' } });
    await site.reached(id, 'second stopped');
    expect(record(site, id)).toEqual(['first', 'second', 'second stopped']);
  });
});
