import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { createHandler } from 'outlast/http';
import { approvals, calledBack, poller, sleeper } from '../apps/control/workflows/waiting.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';

describe.each(Object.entries(servers))('on %s settings', (_, address) => {
  let site: Site;
  let client: Site['client'];
  let worker;
  let handler;

  beforeAll(async () => {
    site = await openSite({ app: 'test/apps/control', address });
    client = site.client;
    handler = createHandler({ operations: [calledBack], client, public: true });
    worker = await site.startWorker({ publicUrl: 'http://localhost/' });
  });
  afterAll(() => site.close());

  const post = async (url, body) => (await handler(new Request(url, { method: 'POST', body }))).status;

  test.concurrent('signals are read in order, parsed, and once per key, whether early or late', async () => {
    const { id } = await client.start(approvals, { count: 3 });
    await client.signal(id, 'approve', { by: 'ada' }, { idempotencyKey: 'a' });
    await client.signal(id, 'approve', { by: 'ada' }, { idempotencyKey: 'a' });
    await client.temporal.workflow.getHandle(id).signal('approve', { by: 7 });
    await client.temporal.workflow.getHandle(id).signal('approve', { by: 'bo' });
    site.open(id, 'before');
    const waiting = await site.runWhere(id, (run) => run.status === 'waiting');
    expect(waiting.waitingFor).toEqual([{ kind: 'signal', name: 'approve' }]);
    await worker.printed(new RegExp(`${id}.*A signal was dropped.*by: Invalid input`));

    await expect(client.signal(id, 'approve', { by: 7 })).rejects.toMatchObject({
      code: 'invalid_input',
      issues: [{ path: 'by' }],
    });
    await expect(client.signal(id, 'aprove')).rejects.toMatchObject({
      code: 'unknown_signal',
      fix: 'Use one of: approve.',
    });
    await client.signal(id, 'approve', { by: 'cy' });
    expect(await client.result(id)).toEqual(['ADA', 'BO', 'CY']);
    await expect(client.signal(id, 'approve', { by: 'di' })).rejects.toMatchObject({ code: 'run_finished' });
  });

  test.concurrent('a wait for a signal times out', async () => {
    const { id } = await client.start(approvals, { count: 1, timeout: 100 });
    site.open(id, 'before');
    expect((await site.ended(id)).error).toEqual({
      code: 'wait_timeout',
      message: 'The run waited 100ms for the signal "approve", and none came.',
    });
  });

  test.concurrent('a sleep shows when it ends, and can be canceled', async () => {
    expect(await client.result((await client.start(sleeper, 200)).id)).toBeGreaterThanOrEqual(200);
    const { id, createdAt } = await client.start(sleeper, 3_600_000);
    const { waitingFor } = await site.runWhere(id, (run) => run.status === 'waiting');
    expect(waitingFor).toEqual([{ kind: 'sleep', until: expect.any(String) }]);
    expect(Math.round((Date.parse(waitingFor[0].until) - Date.parse(createdAt)) / 60_000)).toBe(60);
    await client.cancel(id);
    expect(await site.ended(id)).not.toHaveProperty('waitingFor');
  });

  test.concurrent('a callback that comes before it is awaited is delivered, and the first body wins', async () => {
    const { id } = await client.start(calledBack);
    const { url } = await site.reached(id, 'url');
    expect(
      await post(
        url.replace(/.$/, (last) => (last === 'A' ? 'B' : 'A')),
        '"forged"',
      ),
    ).toBe(404);
    expect(await post(url.replace('.1.', '.2.'), '"forged"')).toBe(404);
    expect([await post(url, '{"paid":true}'), await post(url, '{"paid":false}')]).toEqual([200, 200]);
    site.open(id, 'posted');
    expect(await client.result(id)).toEqual({ paid: true });
    expect(await post(url, '{}')).toBe(410);
  });

  test.concurrent('a callback expires', async () => {
    const { id } = await client.start(calledBack, 300);
    const { url } = await site.reached(id, 'url');
    await site.runWhere(id, (run) => !run.waitingFor);
    expect(await post(url, '{}')).toBe(410);
    site.open(id, 'posted');
    expect((await site.ended(id)).error.code).toBe('wait_timeout');
  });

  test.concurrent('a poll looks until there is a result, and its history does not grow', async () => {
    const runs = await Promise.all([2, 8].map((looks) => client.start(poller, { looks })));
    expect(await Promise.all(runs.map(({ id }) => client.result(id)))).toEqual([{ done: 2 }, { done: 8 }]);
    const [short, long] = await Promise.all(runs.map(({ id }) => site.history(id)));
    const attempts = ({ events }) => events.filter((event) => event.activityTaskStartedEventAttributes).length;
    expect([attempts(short), attempts(long)]).toEqual([1, 1]);
  });

  test.concurrent('a poll shows as waiting, and times out', async () => {
    const [patient, hasty] = await Promise.all(
      [3_600_000, 300].map((timeout) => client.start(poller, { looks: 1e9, timeout })),
    );
    const run = await site.runWhere(patient.id, ({ status }) => status === 'waiting');
    expect(run.waitingFor).toMatchObject([{ kind: 'poll', name: 'look' }]);
    await client.cancel(patient.id);
    expect((await site.ended(hasty.id)).error.code).toBe('wait_timeout');
  });
});
