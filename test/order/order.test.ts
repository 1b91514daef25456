import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect } from 'outlast/remote';
import { createTestApp } from 'outlast/testing';
import { helperId } from '../../dist/contract/ids.js';
import { CLI } from '../cli/fixtures.js';
import { hasStayed } from '../deploys/versions.js';
import { expectProblem, serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { poll } from '../support/until.js';
import { debounced, joining, laned, plain, single, urgent } from './app/activities/steps.js';
import { continues, family, listens, twice } from './app/workflows/operations.js';

const app = 'test/order/app';
const operations = [plain, urgent, family, listens];
const newSite = sitesOfThisFile();
const SLOTS = 4;
const HASH = expect.stringMatching(/^[0-9a-f]{32}$/);
const acme = { tenant: 'acme' };
const later = { delay: '1h' } as const;

const hasTimer = (site: Site, id: string) =>
  poll(async () => (await site.history(id)).events.some((event) => event.timerStartedEventAttributes));

describe.each(Object.entries(servers))('on %s settings', (settings, address) => {
  let site: Site;
  let client: Site['client'];
  beforeAll(async () => {
    site = await newSite({ app, address, operations });
    ({ client } = site);
  });
  const resultOf = async (operation, input?, options?) =>
    client.result((await client.start(operation, input, options)).id);
  const timeOf = (id: string) => site.effects(id, 'work')[0].at;

  test('a delayed run needs no worker before its time, and keeps its signals through a crash', async () => {
    const startAt = new Date(Date.now() + 3_600_000);
    const far = await client.start(laned, acme, { startAt });
    const near = await client.start(listens, undefined, { delay: 500 });
    await client.signal(near.id, 'note', 'first');
    await site.runWhere(near.id, (run) => run.problem?.code === 'no_worker');
    const waiting = { id: far.id, operation: 'laned', status: 'queued', startAt: startAt.toISOString() };
    for (const run of [far, await client.get(far.id)])
      expect(run).toEqual({ ...waiting, createdAt: expect.any(String) });
    expect((await client.list({ operation: laned })).runs).toMatchObject([waiting]);

    const first = await site.startWorker();
    await Promise.all([hasTimer(site, far.id), site.runWhere(near.id, (run) => run.status === 'waiting')]);
    await first.kill();
    await site.startWorker({ concurrency: SLOTS });
    await client.signal(near.id, 'note', 'second');
    expect((await client.result(near.id)).notes).toEqual(['first', 'second']);
    expect(await hasStayed(site, near.id)).toBe(false);
    expect(await client.get(far.id)).toEqual({ ...waiting, createdAt: expect.any(String) });
    await client.cancel(far.id);
    expect([(await site.ended(far.id)).status, site.effects(far.id)]).toEqual(['canceled', []]);
  });

  describe('a delayed run', () => {
    test.concurrent('is not begun early by a signal, even by a signal-with-start', async () => {
      const { id, startAt } = await client.start(listens, undefined, { delay: '3s' });
      await client.signal(id, 'note', 'first');
      const { taskQueue } = site.settings;
      await client.temporal.workflow.signalWithStart('listens', {
        workflowId: id,
        taskQueue,
        signal: 'note',
        signalArgs: ['second'],
      });
      const { beganMs, notes } = await client.result(id);
      expect(notes).toEqual(['first', 'second']);
      expect(beganMs).toBeGreaterThanOrEqual(Date.parse(startAt));
    });

    test.concurrent('whose time has passed is an ordinary run', async () => {
      for (const options of [{ startAt: new Date(0) }, { delay: -5 }, { delay: 0 }]) {
        const run = await client.start(plain, acme, options);
        expect([run.startAt, await client.result(run.id)]).toEqual([undefined, {}]);
      }
    });

    test.concurrent.each([laned, single, joining, debounced].map((each) => [each.name, each]))(
      'of %s takes no place before its time, even if its start is repeated without one',
      async (_, operation) => {
        const input = { tenant: 'early' };
        const first = await client.start(operation, input, { ...later, idempotencyKey: 'one' });
        await hasTimer(site, first.id);
        for (const repeat of [{}, { delay: '2h' }]) {
          const again = await client.start(operation, input, { ...repeat, idempotencyKey: 'one' });
          expect(again).toMatchObject({ id: first.id, startAt: first.startAt });
        }
        expect(await resultOf(operation, input)).toEqual({});
        expect([(await client.get(first.id)).status, site.effects(first.id)]).toEqual(['queued', []]);
      },
    );

    test.concurrent('meets its flow control at its time', async () => {
      const input = { tenant: 'due' };
      const holders = [];
      for (const each of [laned, single, joining])
        holders.push((await client.start(each, { ...input, holds: true })).id);
      const [queued, rejected, joined] = await Promise.all(
        [laned, single, joining].map((each) => client.start(each, input, { delay: '1s' })),
      );
      expect((await site.ended(rejected.id)).error.code).toBe('already_running');
      await site.runWhere(queued.id, (run) => run.queuePosition === 1);
      await poll(async () =>
        (await site.history(joined.id)).events.some((event) => event.activityTaskScheduledEventAttributes),
      );
      for (const id of holders) site.open(id, 'go');
      await Promise.all([queued, joined].map(({ id }) => client.result(id)));
      expect(site.effects(joined.id)).toEqual([]);
    });

    test.concurrent('that is canceled runs no code, and a retry keeps its time unless it sets another', async () => {
      const { id, startAt } = await client.start(plain, acme, { ...later, priority: 5 });
      await client.cancel(id, { reason: 'Not wanted.' });
      expect((await site.ended(id)).error).toEqual({ code: 'canceled', message: 'Not wanted.' });
      expect(site.effects(id)).toEqual([]);
      expect(await client.retry(id)).toMatchObject({ status: 'queued', startAt, priority: 5 });
      expect(await client.result((await client.retry(id, { delay: 0, priority: 1 })).id)).toEqual({ priority: 1 });
    });

    test.concurrent('may resume a failed run, whose priority it keeps', async () => {
      const { id } = await client.start(urgent, { ...acme, fails: true }, { priority: 1 });
      await site.ended(id);
      const resumed = await client.retry(id, { resume: true, delay: '1s' });
      expect((await site.ended(resumed.id)).error.code).toBe('refused');
      expect(timeOf(resumed.id)).toBeGreaterThanOrEqual(Date.parse(resumed.startAt));
      expect(site.effects(resumed.id)).toMatchObject([{ priority: 1, key: site.effects(id)[0].key }]);
    });
  });

  describe('the keys', () => {
    const keyOf = async (tenant: string) => (await resultOf(urgent, { tenant })).key;
    const priorityOf = async (id: string) => (await client.get(id)).priority;

    test.concurrent('reach steps and children, unless a child has its own, and Temporal sees only a hash', async () => {
      const [key, otherKey] = await Promise.all(['acme', 'other'].map(keyOf));
      expect([key, await keyOf('🔑'.repeat(100)), key === otherKey]).toEqual([HASH, HASH, false]);
      const { id } = await client.start(family, acme);
      const own = { priority: 4, key };
      expect(await client.result(id)).toEqual({
        step: own,
        item: own,
        plainChild: own,
        urgentChild: { priority: 2, key: otherKey },
      });
      expect(await Promise.all([id, `${id}~1`, `${id}~2`].map(priorityOf))).toEqual([4, 4, 2]);
    });

    test.concurrent("yield to a start's priority, in children too", async () => {
      const { id, priority } = await client.start(family, acme, { priority: 1 });
      expect(Object.values(await client.result(id)).map((keys) => keys.priority)).toEqual([1, 1, 1, 1]);
      expect([priority, await priorityOf(`${id}~2`)]).toEqual([1, 1]);
    });

    test.concurrent('follow the input of each generation, of which only the first is delayed', async () => {
      const key = await keyOf('other');
      expect(await resultOf(continues, ['acme', 'acme', 'other'])).toEqual({ priority: 4, key });
      const { id, startAt } = await client.start(continues, ['acme', 'acme', 'other'], { priority: 1, delay: '1s' });
      expect(await site.ended(id)).toMatchObject({ startAt, priority: 1, result: { priority: 1, key } });
      expect((await client.temporal.workflow.getHandle(id).describe()).priority.priorityKey).toBe(1);
    });

    test.concurrent('reach a scheduled run', async () => {
      const schedule = client.temporal.schedule.getHandle(helperId(site.settings.taskQueue, 'schedule', 'scheduled'));
      const { action } = await poll(() => schedule.describe().catch(() => undefined));
      expect(action.priority.priorityKey).toBe(5);
      await schedule.trigger();
      const run = await poll(async () => (await client.list({ operation: 'scheduled', status: 'succeeded' })).runs[0]);
      expect([run.priority, await client.result(run.id)]).toEqual([5, { priority: 5, key: await keyOf('acme') }]);
    });
  });

  // A stock server ignores fairness, and keeps an order only within each of a queue's partitions.
  if (settings !== 'embedded') return;

  /** Lets the steps of each group queue behind those of the one before. Returns the tenants of all steps, in order. */
  async function orderAfterBacklog(...groups: [count: number, input: object, options?: object][]) {
    const startAll = (count, operation, input, options?) =>
      Promise.all(Array.from({ length: count }, async () => (await client.start(operation, input, options)).id));
    const blockers = await startAll(SLOTS, plain, { tenant: 'blocker', holds: true });
    for (const id of blockers) await site.reached(id, 'work');
    const ids = [];
    for (const [count, input, options] of groups) {
      ids.push(...(await startAll(count, twice, input, options)));
      for (const id of ids.slice(-count)) await site.runWhere(id, (run) => run.steps);
    }
    // One slot is enough, and the order in which steps begin is then exactly the order in which they were handed out.
    site.open(blockers[0], 'go');
    await Promise.all(ids.map((id) => client.result(id)));
    for (const id of blockers) site.open(id, 'go');
    await Promise.all(blockers.map((id) => client.result(id)));
    return site.allEffects().flatMap(({ run, tenant }) => (ids.includes(run) ? [tenant] : []));
  }

  test("a large tenant's backlog does not hold up a small tenant that came later", async () => {
    const order = await orderAfterBacklog([50, { tenant: 'large' }], [3, { tenant: 'small' }]);
    // In order of arrival, no step of the small tenant would be among the first 50.
    expect(order.slice(0, 50).filter((tenant) => tenant === 'small')).toHaveLength(6);
  });

  test('a priority goes before both arrival and fairness', async () => {
    const order = await orderAfterBacklog(
      [5, { tenant: 'last' }, { priority: 5 }],
      [5, { tenant: 'usual' }],
      [5, { tenant: 'first' }, { priority: 1 }],
    );
    // A slot that is free while a run has yet to call its second step goes to the next priority.
    expect(order.slice(0, 5)).toEqual(Array(5).fill('first'));
    expect(order.slice(0, order.indexOf('last')).filter((tenant) => tenant === 'usual').length).toBeGreaterThanOrEqual(
      5,
    );
  });
});

test('with skipTime, a delay passes at once, and the deadline and a debounce count from its end', async () => {
  const { client, close } = await createTestApp({ app, address: servers.embedded, skipTime: true });
  try {
    const [inTime, late, quiet] = await Promise.all(
      [
        ['sleeps', 59],
        ['sleeps', 61],
        ['debounced', acme],
      ].map(([name, input]) => client.start(name, input, { delay: '30 days' })),
    );
    expect(await client.result(inTime.id)).toBeGreaterThan(Date.parse(inTime.startAt));
    await expect(client.result(late.id)).rejects.toMatchObject({ code: 'deadline_exceeded' });
    expect(await client.result(quiet.id)).toEqual({});
  } finally {
    await close();
  }
});

describe('over HTTP', () => {
  const asked = [];
  let site: Site;
  let api, admin;
  beforeAll(async () => {
    site = await newSite({ operations });
    const authorize = (_, access) => (asked.push(access), access.priority === 1 ? false : 'ada');
    api = await serve({ client: site.client, operations, allowedOrigins: ['http://localhost:3000'] });
    admin = await serve({ client: site.client, operations, admin: true, authorize });
  });
  afterAll(() => Promise.all([api.close(), admin.close()]));
  const outlast = (...args: string[]) =>
    promisify(execFile)(process.execPath, [CLI, ...args, '--url', admin.url]).catch((error) => error);

  test('Start-At takes a time with a zone or a delay, also from another origin', async () => {
    const start = (time: string) => api.post('/operations/plain', acme, { 'start-at': time });
    expect(await start('2099-01-31T09:00:00+01:00')).toMatchObject({
      status: 202,
      body: { status: 'queued', startAt: '2099-01-31T08:00:00.000Z' },
    });
    const { createdAt, startAt } = (await start('+2 days')).body;
    expect(Math.round((Date.parse(startAt) - Date.parse(createdAt)) / 3_600_000)).toBe(48);
    expectProblem(await start('2099-01-31T09:00'), 400, 'invalid_request', /no time zone/);
    for (const time of ['', 'tomorrow', '+30', '4073533200'])
      expectProblem(await start(time), 400, 'invalid_request', /not a time/);

    const headers = {
      origin: 'http://localhost:3000',
      'access-control-request-method': 'POST',
      'access-control-request-headers': 'start-at,run-priority',
    };
    const preflight = await fetch(`${api.url}/operations/plain`, { method: 'OPTIONS', headers });
    expect(preflight.headers.get('access-control-allow-headers')).toBe('start-at,run-priority');
    const { parameters } = (await api.get('/openapi.json')).body.paths['/operations/plain'].post;
    expect(parameters.map(({ name }) => name)).toEqual(expect.arrayContaining(['Start-At', 'Run-Priority']));
  });

  test('Run-Priority needs admin and the action prioritize, on a start and on a retry', async () => {
    const { id } = await site.client.start(urgent, acme, { id: `ended-${site.settings.taskQueue}` });
    await site.client.terminate(id);
    for (const path of ['/operations/urgent', `/runs/${id}/retry`]) {
      const send = (to, priority: string) => to.post(path, acme, { 'run-priority': priority, 'idempotency-key': path });
      expectProblem(await send(api, '4'), 403, 'forbidden', /admin: true/);
      expectProblem(await send(admin, '1'), 403, 'forbidden', /prioritize/);
      for (const bad of ['0', '6', '2.5', 'high', ''])
        expectProblem(await send(admin, bad), 400, 'invalid_request', /1, which goes first, to 5/);
      // A run that a refused start had left would have this key, and be returned.
      expect((await send(admin, '5')).body.priority).toBe(5);
    }
    expect(asked).toContainEqual({ action: 'prioritize', operation: 'urgent', priority: 5 });
    expect((await api.post('/operations/urgent', acme)).body.priority).toBe(2);
  });

  test.each(['plain', 'müller "x"', '%C3%BC'])(
    'the remote client sends both, with the key %s',
    async (idempotencyKey) => {
      const remote = await connect({ url: admin.url });
      const startAt = new Date('2099-01-31T08:00:00Z');
      const run = await remote.start(plain, acme, { startAt, priority: 2, idempotencyKey });
      expect(run).toMatchObject({ startAt: startAt.toISOString(), priority: 2 });
      expect((await remote.start(plain, acme, { idempotencyKey })).id).toBe(run.id);
      await expect(remote.start(plain, acme, { startAt: new Date('soon') })).rejects.toThrow('invalid Date');
    },
  );

  test('the CLI sends both, shows them, and refuses a time with no zone', async () => {
    const start = (...flags: string[]) => outlast('start', 'family', JSON.stringify(acme), ...flags);
    const [timed, delayed, zoneless] = await Promise.all([
      start('--start-at', '2099-01-31 09:00 +01:00', '--priority', '2'),
      start('--delay', '2h'),
      start('--start-at', '2099-01-31 09:00'),
    ]);
    expect(zoneless).toMatchObject({ stdout: '', stderr: expect.stringMatching(/--start-at .* no time zone/) });
    const [status, list] = await Promise.all([
      outlast('status', timed.stdout.trim()),
      outlast('list', '--operation', 'family'),
    ]);
    expect(status.stdout).toMatch(/status +queued\n[^]*priority +2\n +begins at 2099-01-31T08:00:00Z\n/);
    expect(list.stdout).toMatch(new RegExp(`${delayed.stdout.trim()} +queued .* begins in 2 h\n`));
  });
});
