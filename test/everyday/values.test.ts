import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { digestOf } from '../../dist/storage/hash.js';
import * as values from '../apps/everyday/workflows/values.js';
import { servers } from '../support/servers.js';
import { everydaySite, upTo } from './everyday.js';

/** The most steps that one workflow task of the run has scheduled. */
async function mostInOneTask(site, id) {
  const tasks = (await site.history(id)).events
    .map((event) => event.activityTaskScheduledEventAttributes?.workflowTaskCompletedEventId.toString())
    .filter(Boolean);
  return Math.max(...[...new Set(tasks)].map((task) => tasks.filter((each) => each === task).length));
}

describe('values', () => {
  const app = everydaySite();

  test('each of 600 calls sees the value that it was made with, and they are spread over workflow tasks', async () => {
    const run = await app.endOf(values.pages);
    expect(run.result).toEqual(upTo(600));
    expect(await mostInOneTask(app.site, run.id)).toBeLessThanOrEqual(200);
  });

  test.concurrent('a client copies an input and a signal when it is called', async () => {
    const { client } = app.site;
    const { id } = await client.start(values.picks);
    const [query, starts, signals] = [{ page: 0 }, [], []];
    for (query.page = 0; query.page < 2; query.page++) {
      starts.push(client.start(values.echoes, query, { idempotencyKey: `page ${query.page}` }));
      signals.push(client.signal(id, 'pick', query));
    }
    await Promise.all(signals);
    expect(await Promise.all(starts.map(async (start) => client.result((await start).id)))).toEqual([0, 1]);
    expect((await client.result(id)).sort()).toEqual([0, 1]);
  });

  test.concurrent("a map's items and results are copied when they are given", async () => {
    expect(await app.resultOf(values.sharedObjects)).toEqual(upTo(4).map(() => [0, 1, 2]));
  });

  test.concurrent.each(['same', 'sameLocally', 'sameIsolated'])('data arrives as it left, through %s', async (step) => {
    expect(await app.resultOf(values.data, step)).toEqual([
      ['Wrong.', 402],
      [1, 2],
      '1.5,NaN',
      true,
      '/a',
      '1',
      'Why.',
      { name: 'RangeError', message: 'Too far.', code: 'far', cause: { name: 'Error', message: 'Why.' } },
    ]);
  });

  test.concurrent('what is not data is named in one warning for each step, and fails nothing', async () => {
    const run = await app.endOf(values.notData);
    expect(run.result).toEqual({ got: { ok: 1, response: {}, list: [{}] }, forgotten: {} });
    const warnings = (await app.logOf(run.id)).filter(({ level }) => level === 'warn').map(({ message }) => message);
    expect(warnings.sort()).toEqual([
      expect.stringMatching(/argument of "same".*Promise at "id".*Await/),
      expect.stringMatching(/result of "not-data".*Promise at "forgotten"/),
      expect.stringMatching(/result of "returnsNotData".*Response at "response".*Promise at "list\.0"/),
      expect.stringMatching(/result of "returnsNotDataIsolated".*Response at "response"/),
    ]);
  });

  test.concurrent(
    'a value that refers to itself is refused as such, with the path, and is not tried again',
    async () => {
      const run = await app.endOf(values.circles);
      expect(run.result).toEqual([
        ['invalid_value', expect.stringContaining('refers to itself at "customer.orders.0"')],
        ['invalid_value', expect.stringContaining('refers to itself at "self"')],
      ]);
      expect(app.site.effects(run.id)).toHaveLength(1);
    },
  );

  test.concurrent('a batch stores each finished item about once, and resumes from them all', async () => {
    const run = await app.endOf(values.longBatch);
    expect(run.result).toEqual(upTo(80));
    expect(app.site.effects(run.id).map(({ n }) => n)).toEqual(upTo(80).toSpliced(40, 0, 40));
    const folder = join(app.site.settings.storage, 'v1/default/runs', digestOf(run.id), 'values');
    const bytes = readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);
    // Once as the items finish, and once as the batch's result.
    expect(bytes).toBeLessThan(2.2 * 80 * 1000);
  });
});

describe.each(Object.entries(servers))('many calls at once, on %s settings', (_, address) => {
  const app = everydaySite(address);

  test('have fewer in a workflow task the larger their arguments are', async () => {
    const run = await app.endOf(values.crowd, { count: 120, length: 60_000 });
    expect(run.result).toBe(120);
    expect(await mostInOneTask(app.site, run.id)).toBeLessThanOrEqual(40);
  });

  test('all begin though none ends, and a cancel stops those that still wait', async () => {
    const id = await app.start(values.crowd, { count: 800, holds: true });
    await app.site.runWhere(id, (run) => run.steps?.length === 500);
    // Only the first promises of a workflow task get a stack trace for Temporal's UI.
    const stacks = await app.site.client.temporal.workflow.getHandle(id).query('__stack_trace');
    expect(stacks).toContain('workflows/values.ts');
    expect(stacks.split('\n\n').length).toBeLessThan(400);
    await app.site.client.cancel(id);
    const run = await app.site.ended(id);
    expect([run.status, run.rollbackErrors]).toEqual(['canceled', undefined]);
    expect(app.site.effects(id).at(-1).what).toBe('undo');
    const { events } = await app.site.history(id);
    expect(events.filter((event) => event.activityTaskScheduledEventAttributes)).toHaveLength(501);
  });
});
