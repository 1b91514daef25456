import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, jest, test } from '@jest/globals';
import { connect } from 'outlast/remote';
import { Visibility } from '../../client/overview/visibility.js';
import { syncSchedules, update } from '../../worker/schedules/sync.js';
import * as tasks from '../apps/operating/activities/tasks.js';
import * as workflows from '../apps/operating/workflows/operations.js';
import { documentedCalls } from '../http/documented.js';
import { expectProblem, serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { openSite, type Site, sitesOfThisFile } from '../support/site.js';
import { poll } from '../support/until.js';

const { nightly, quick, hourly, failing, pausing } = tasks;
const { rendering, keyed, continuing } = workflows;
const operations = [nightly, quick, hourly, failing, pausing, rendering, keyed, continuing];
const newSite = sitesOfThisFile();
const closing: { close(): Promise<unknown> }[] = [];
let site: Site;
let worker: Awaited<ReturnType<Site['startWorker']>>;
let api: Awaited<ReturnType<typeof serve>>;
let call: Awaited<ReturnType<typeof documentedCalls>>['call'];
let remote: Awaited<ReturnType<typeof connect>>;

async function serveSite(options = {}) {
  const served = await serve({ client: site.client, operations, admin: true, ...options });
  closing.push(served);
  return served;
}

async function outlast(...args: string[]): Promise<string> {
  return (await promisify(execFile)(process.execPath, ['dist/cli/main.js', ...args, '--url', api.url])).stdout;
}

async function deleteSchedules({ client, settings }: Site) {
  const idOf = ({ name }) => `outlast/${settings.taskQueue}/schedule/${name}`;
  await Promise.allSettled(
    [nightly, quick, hourly].map((each) => client.temporal.schedule.getHandle(idOf(each)).delete()),
  );
}

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/operating', operations, address: servers.stock });
  api = await serveSite();
  ({ call } = await documentedCalls(api));
  remote = await connect({ url: api.url });
  worker = await site.startWorker();
  await poll(async () => (await remote.schedules()).length === 3);
});
afterAll(async () => {
  await deleteSchedules(site);
  await Promise.all(closing.map((each) => each.close()));
  await site.close();
  expect(api.logged).toEqual([]);
});

describe('the overview', () => {
  test.concurrent("counts the app's runs, and shows its workers, backlogs and troubled runs", async () => {
    const other = await newSite({ address: servers.stock });
    await other.client.start(failing);
    const [paused, unserved] = await Promise.all([site.client.start(pausing), site.client.start(rendering)]);
    await Promise.all([site.client.start(failing), site.client.start(failing), site.client.start(continuing, 3)]);

    const isSettled = ({ operations: counts, attention, queues }) =>
      attention.runs.length === 2 &&
      queues[1]?.backlog === 1 &&
      counts.some(({ operation, succeeded }) => operation === 'continuing' && succeeded > 0) &&
      counts.some(({ operation, failed }) => operation === 'failing' && failed > 1);
    const overview = await poll(async () => [await call('getOverview')].find(isSettled));
    const none = { unfinished: 0, succeeded: 0, failed: 0, canceled: 0 };
    expect(overview.operations.map(({ operation }) => operation)).toEqual(operations.map(({ name }) => name).sort());
    expect(overview.operations).toEqual(
      expect.arrayContaining([
        { operation: 'continuing', ...none, succeeded: 1 },
        { operation: 'failing', ...none, failed: 2 },
        { operation: 'pausing', ...none, unfinished: 1 },
        { operation: 'hourly', ...none },
      ]),
    );
    expect(overview.workers).toEqual([
      {
        identity: expect.stringMatching(`^${worker.pid}@`),
        version: expect.stringMatching(/^[0-9a-f]{8}$/),
        queues: ['default'],
        lastSeenAt: expect.any(String),
      },
    ]);
    expect(overview.queues).toMatchObject([
      { name: 'default', workers: 1 },
      { name: 'gpu', workers: 0, backlog: 1, oldestMs: expect.any(Number) },
    ]);
    const troubles = Object.fromEntries(overview.attention.runs.map((run) => [run.id, run.problem?.code ?? 'paused']));
    expect(troubles).toEqual({ [paused.id]: 'paused', [unserved.id]: 'no_worker' });
    expect(overview.attention.partial).toBe(false);
    expect(await outlast('overview')).toMatch(/failing +0 +0 +2 +0[^]*gpu +0 +1 [^]*outlast resume pausing-/);

    // Lanes and aliases are not runs, also for a client that shows every operation on the task queue.
    expect((await site.client.overview()).operations).toHaveLength(operations.length);

    const authorize = (_, { action, operation, run }) =>
      (action === 'monitor' ? ['pausing', 'rendering'].includes(operation) : run?.id === paused.id) && 'ada';
    const { body } = await (await serveSite({ authorize })).get('/overview');
    expect(body.operations.map(({ operation }) => operation)).toEqual(['pausing', 'rendering']);
    expect(body.attention).toMatchObject({ runs: [{ id: paused.id }], checked: 2 });
    expect(Object.keys(body)).toEqual(['measuredAt', 'since', 'operations', 'attention']);
  });

  test.concurrent(
    'takes two list calls for many callers and operations, and says that its scan is partial',
    async () => {
      const { settings, client } = await newSite();
      const names = Array.from({ length: 210 }, (_, index) => `op${index % 70}`);
      await Promise.all(
        names.map((name, index) =>
          client.temporal.workflow.start(name, { workflowId: `${settings.taskQueue}-${index}`, ...settings }),
        ),
      );
      await poll(async () => (await client.count()) === names.length);
      const service = client.temporal.workflowService;
      const spies = [jest.spyOn(service, 'listWorkflowExecutions'), jest.spyOn(service, 'countWorkflowExecutions')];
      const all = await Promise.all(Array.from({ length: 50 }, () => client.overview()));
      expect(spies.map(({ mock }) => mock.calls.length)).toEqual([2, 0]);
      expect(all[49].operations.map(({ unfinished }) => unfinished)).toEqual(Array(70).fill(3));
      expect(all[49].attention.partial).toBe(true);
      expect(all[49].attention.checked).toBeLessThanOrEqual(200);
      expect(all[49].workers).toEqual([]);

      // What a busy operation's own count would give.
      await client.terminate(`${settings.taskQueue}-0`);
      const lately = new Visibility(client.engine, new Date(Date.now() - 3_600_000));
      await poll(async () => (await lately.count('op0')).canceled);
      expect(await lately.count('op0')).toEqual({ unfinished: 2, succeeded: 0, failed: 0, canceled: 1 });
      expect((await lately.page(['op0', 'op1'])).runs).toHaveLength(204);
      const later = new Visibility(client.engine, new Date(Date.now() + 3_600_000));
      expect(await later.count('op0')).toMatchObject({ unfinished: 2, canceled: 0 });
    },
  );
});

describe('a schedule', () => {
  test.concurrent('runs now with its input, once for a key, and not beside its unfinished run', async () => {
    const racing = [remote, remote, remote].map((client) => client.runSchedule(nightly, { idempotencyKey: 'once' }));
    const [{ id }, ...others] = await Promise.all(racing);
    expect(others.map((run) => run.id)).toEqual([id, id]);
    expect((await site.reached(id, 'nightly')).input).toEqual({ token: 'secret' });

    const again = { idempotencyKey: 'twice' };
    await expect(remote.runSchedule(nightly, again)).rejects.toMatchObject({ code: 'already_running', runId: id });
    const stranger = await serveSite({ authorize: (_, { action }) => action !== 'read' && 'bo' });
    const refusal = await stranger.post('/schedules/nightly/run');
    expectProblem(refusal, 409, 'already_running');
    expect(JSON.stringify(refusal.body)).not.toContain(id);

    site.open(id, 'go');
    await site.client.result(id);
    expect(await remote.runSchedule(nightly, { idempotencyKey: 'once' })).toMatchObject({ id, status: 'succeeded' });
    const second = await remote.runSchedule(nightly, again);
    const { schedules } = await call('listSchedules');
    expect(schedules.find(({ operation }) => operation === 'nightly')).toMatchObject({
      times: '"30 3 29 2 *" in UTC',
      next: expect.arrayContaining([expect.stringMatching(/-02-29T03:30:00/)]),
      last: [
        { runId: second.id, status: 'unfinished' },
        { runId: id, status: 'succeeded' },
      ],
    });
    expect(JSON.stringify(schedules)).not.toContain('secret');
    expect(site.effects(id, 'nightly')).toHaveLength(1);
  });

  test.concurrent('gives each of several quick runs an id of its own, even while it is paused', async () => {
    await site.client.pauseSchedule(quick);
    const ids: string[] = [];
    while (ids.length < 4) {
      const { id } = await site.client.runSchedule(quick);
      await site.client.result(id);
      ids.push(id);
    }
    ids.push((await outlast('run-schedule', 'quick')).trim());
    await site.client.result(ids[4]);
    expect(ids.map((id) => site.effects(id, 'quick').length)).toEqual([1, 1, 1, 1, 1]);
    expect(new Set(ids).size).toBe(5);
  });

  test.concurrent('is paused with a note, and unpaused', async () => {
    const paused = { operation: 'hourly', paused: true, note: 'Migrating.', next: [] };
    expect(await remote.pauseSchedule(hourly, { note: 'Migrating.' })).toMatchObject(paused);
    expect(await call('pauseSchedule', { operation: 'hourly' })).toMatchObject(paused);
    expect(await outlast('schedules')).toMatch(/hourly +every .* paused +none +Migrating\./);
    const { note, ...unpaused } = await remote.unpauseSchedule(hourly);
    expect([note, unpaused.paused, unpaused.next.length]).toEqual([undefined, false, 5]);

    expectProblem(await api.post('/schedules/hourly/pause', { note: 5 }), 400, 'invalid_request', /note/);
    expectProblem(await api.post('/schedules/failing/pause'), 404, 'unknown_operation', /has a schedule/);
    expectProblem(await api.post('/schedules/nightli/run'), 404, 'unknown_operation', /nightly/);
  });

  test.concurrent('stays paused through a changed cron, a prune, and an update that races with the pause', async () => {
    const own = await newSite();
    const { client } = own;
    const log = { info() {}, warn() {} };
    const deploy = (...all) => syncSchedules(client.engine, all, true, log);
    const handle = client.temporal.schedule.getHandle(`outlast/${own.settings.taskQueue}/schedule/nightly`);
    const listed = async () => {
      const ids: string[] = [];
      for await (const { scheduleId } of client.temporal.schedule.list()) ids.push(scheduleId);
      return ids.filter((id) => id.includes(own.settings.taskQueue));
    };
    try {
      await deploy(nightly, quick);
      const beforePause = await handle.describe();
      await client.pauseSchedule(nightly, { note: 'Kept.' });
      const spec = { cronExpressions: ['0 1 29 2 *'] };
      await update(client.engine, beforePause, { ...beforePause, spec });
      expect(await client.pauseSchedule(nightly)).toMatchObject({ note: 'Kept.', times: '"0 1 29 2 *" in UTC' });

      await poll(async () => (await listed()).length === 2);
      await deploy();
      await deploy({ ...nightly, schedule: { cron: '0 2 29 2 *' } });
      expect(await client.schedules()).toMatchObject([{ paused: true, note: 'Kept.', times: '"0 2 29 2 *" in UTC' }]);
    } finally {
      await deleteSchedules(own);
    }
  });
});

test.concurrent("a queued run's holders are shown, but only those that the caller may read", async () => {
  const [holder] = [await site.client.start(keyed, 'a'), await site.client.start(keyed, 'b')];
  await site.runWhere(holder.id, ({ status }) => status === 'waiting');
  const [queued, delayed] = [await site.client.start(keyed, 'a'), await site.client.start(keyed, 'a', { delay: '1h' })];
  expect(await remote.holders(queued.id)).toMatchObject({ runs: [{ id: holder.id, status: 'waiting' }], omitted: 0 });
  for (const { id } of [holder, delayed]) expect(await site.client.holders(id)).toEqual({ runs: [], omitted: 0 });
  expect(await outlast('holders', queued.id)).toContain(holder.id);

  const owner = await serveSite({ authorize: (_, { run }) => run?.id === queued.id && 'ada' });
  expect((await owner.get(`/runs/${queued.id}/holders`)).body).toEqual({ runs: [], omitted: 1 });
  expectProblem(await owner.get(`/runs/${holder.id}/holders`), 403, 'forbidden');

  const next = await site.client.start(keyed, 'a');
  await site.client.terminate(holder.id);
  await poll(async () => (await site.client.holders(next.id)).runs[0]?.id === queued.id);
});

test.concurrent('each of these routes needs the operator routes, and the consent of authorize', async () => {
  const { id } = await site.client.start(keyed, 'c');
  const calls = [
    (client) => client.overview(),
    (client) => client.schedules(),
    (client) => client.holders(id),
    ...['runSchedule', 'pauseSchedule', 'unpauseSchedule'].map((verb) => (client) => client[verb](hourly)),
  ];
  const plain = await connect(await serveSite({ admin: false }));
  const refusing = await connect(
    await serveSite({ authorize: (_, { action }) => !['monitor', 'schedule'].includes(action) && 'ada' }),
  );
  for (const use of calls) {
    await expect(use(plain)).rejects.toMatchObject({ code: 'unknown_route', fix: expect.stringMatching(/--admin/) });
    await expect(use(refusing)).rejects.toMatchObject({ code: 'forbidden' });
  }
  const mayNotStart = await serveSite({ authorize: (_, { action }) => action !== 'start' && 'ada' });
  expectProblem(await mayNotStart.post('/schedules/hourly/run'), 403, 'forbidden', /start/);
});
