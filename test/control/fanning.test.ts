import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { heavyLoad, items, localChain, localLoad, many, squares, tooLarge } from '../apps/control/workflows/fanning.js';
import { endless } from '../apps/control/workflows/stopping.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { poll } from '../support/until.js';

let site: Site;
let worker;
const open = async (address) => {
  site = await openSite({ app: 'test/apps/control', address });
  worker = await site.startWorker();
};
const endOf = async (operation, input?) => site.ended((await site.client.start(operation, input)).id);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

describe.each(Object.entries(servers))('on %s settings', (_, address) => {
  beforeAll(() => open(address));
  afterAll(() => site.close());

  test.concurrent('a map gives results in order, and each item has its own retries and key', async () => {
    const does = { 1: 'fail once', 2: 'fail once', 3: 'fail once' };
    const run = await endOf(items, { count: 10, batch: 4, concurrency: 2, does });
    expect(run).toMatchObject({ result: upTo(10).map((n) => n * 10), progress: { done: 10, total: 10 } });
    const tries = site.effects(run.id);
    expect(tries.map(({ n }) => n).sort()).toEqual([0, 1, 1, 2, 2, 3, 3, 4, 5, 6, 7, 8, 9]);
    expect(new Set(tries.map(({ key }) => key)).size).toBe(10);
  });

  test.concurrent('one failing item stops the rest, and no more than `concurrency` begin', async () => {
    const run = await endOf(items, { count: 50, concurrency: 3, does: { 0: 'hold', 1: 'hold', 3: 'fail' } });
    expect(run.error).toEqual({ code: 'bad_item', message: 'Item 3.' });
    expect(
      site
        .effects(run.id, 'item')
        .map(({ n }) => n)
        .sort(),
    ).toEqual([0, 1, 2, 3, 3]);
    expect(site.effects(run.id, 'item stopped')).toHaveLength(2);
  });

  test.concurrent("with 'collect' every position has its outcome", async () => {
    const run = await endOf(items, { count: 4, batch: 3, concurrency: 2, onError: 'collect', does: { 1: 'fail' } });
    expect(run.result).toEqual([
      { ok: true, value: 0 },
      { ok: false, error: { code: 'bad_item', message: 'Item 1.' } },
      { ok: true, value: 20 },
      { ok: true, value: 30 },
    ]);
  });

  test.concurrent('call and map start child runs, each under its own contract', async () => {
    const run = await endOf(squares, [2, 101]);
    const at = '1970-01-01T00:00:00.000Z';
    expect(run.result).toMatchObject({
      one: { n: 9, at },
      all: [
        { ok: true, value: { n: 4, at } },
        { ok: false, error: { code: 'invalid_input' } },
      ],
    });
    expect(await site.client.get(`${run.id}~2`)).toMatchObject({ operation: 'square', parentId: run.id });
  });

  test('kill -9 in the middle of a map loses no item', async () => {
    const { id } = await site.client.start(items, { count: 60, batch: 20, concurrency: 2, does: { 30: 'hold' } });
    await site.runWhere(id, (run) => run.progress?.done === 40);
    await poll(async () => {
      const { raw } = await site.client.temporal.workflow.getHandle(id).describe();
      const delivered = raw.pendingActivities[0].heartbeatDetails?.payloads[0].data;
      return delivered && JSON.parse(Buffer.from(delivered).toString()).saved?.outcomes.length === 10;
    });
    await worker.kill();
    site.open(id, 'item');
    worker = await site.startWorker();
    expect(await site.client.result(id)).toEqual(upTo(60).map((n) => n * 10));
    const repeated = upTo(60).filter((n) => site.effects(id, 'item').filter((effect) => effect.n === n).length > 1);
    expect(repeated).toEqual([30]);
  });

  test('200 parallel steps with 250 KiB arguments, results and checkpoints finish', async () => {
    const run = await endOf(heavyLoad);
    expect(run.result).toBe(200);
    const { historySize } = await site.client.temporal.workflow.getHandle(run.id).describe();
    expect(historySize).toBeLessThan(2 ** 21);
  });
});

describe('at the limits', () => {
  beforeAll(() => open(servers.embedded));
  afterAll(() => site.close());

  test('a map of 100,000 items fits in one history', async () => {
    expect((await endOf(many, { count: 100_000, target: 'double', concurrency: 20, batch: 2000 })).result).toBe(
      100_000,
    );
  });

  test.each([
    [600, 4000],
    [100, 25_000],
  ])('%d parallel local steps finish, though their values are more than a request holds', async (count, length) => {
    expect((await endOf(localLoad, { count, length })).result).toBe(count * length * 2);
  });

  test('a long chain of local steps pauses to be recorded', async () => {
    const { id, result } = await endOf(localChain);
    expect(result).toBe(410 * 2);
    const { events } = await site.history(id);
    const pauses = events.map((event) => event.activityTaskScheduledEventAttributes?.activityType.name).filter(Boolean);
    expect(pauses).toEqual([expect.stringMatching(/record$/)]);
  });

  test.each([
    ['square', /needs 9000 child runs, and the run's history has room for 5\d{3}\..*Map a step/],
    ['doubleOnce', /needs 9000 unbatched steps, .* room for 7\d{3}\..*retry: false is never batched/],
  ])('a map of more %s than a history holds is refused before it begins', async (target, words) => {
    const { error } = await endOf(many, { count: 9000, target, concurrency: 5 });
    expect(error.code).toBe('history_limit');
    expect(`${error.message} ${error.fix}`).toMatch(words);
  });

  test('a value over 64 MiB is refused, as an input and as a result', async () => {
    const tooMuch = { code: 'too_large', message: expect.stringContaining('the limit is 64 MiB') };
    await expect(site.client.start(items, 'x'.repeat(65 * 2 ** 20))).rejects.toMatchObject(tooMuch);
    expect((await endOf(tooLarge)).error).toMatchObject(tooMuch);
  });

  test("a run that nears Temporal's history limit fails and rolls back", async () => {
    const run = await endOf(endless);
    expect(run).toMatchObject({ status: 'failed', error: { code: 'history_limit' } });
    expect(run.error.fix).toContain('run.continueWith');
    expect(site.effects(run.id, 'undo')).toHaveLength(1);
  });
});
