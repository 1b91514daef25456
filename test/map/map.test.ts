import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { hasStayed } from '../deploys/versions.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import { writeMapApp } from './app.js';

const COUNT = 200;
const ALL = Array.from({ length: COUNT }, (_, n) => n);

let site: Site;
let worker;
beforeAll(async () => {
  site = await openSite({ address: servers.stock });
  worker = await site.startWorker({ app: writeMapApp(site, 'v1') });
});
afterAll(() => site.close());

/** Starts a map. `calls` are those of its step, in this run and in any that resumes it. */
async function start(input = {}, name = 'mapped') {
  const tag = randomUUID();
  const { id } = await site.client.start(contract({ name }), { tag, count: COUNT, concurrency: 2, ...input });
  const calls = () => site.allEffects().filter((each) => each.tag === tag);
  return {
    id,
    calls,
    odd: () => calls().find(({ does }) => does).n,
    repeated: () => ALL.filter((n) => calls().filter((call) => call.n === n).length > 1),
    fix: () => writeFileSync(join(site.folder, `fixed-${tag}`), ''),
    async numbers(runId = id) {
      const { numbers } = await site.client.result(runId);
      // However the items were split, each has one idempotency key of its own.
      expect(new Set(calls().map(({ key }) => key)).size).toBe(numbers.length);
      expect(new Set(calls().map(({ n, key }) => `${n} ${key}`)).size).toBe(numbers.length);
      return numbers;
    },
  };
}

async function batchesOf(id: string) {
  const ids = (await site.history(id)).events.map((event) => event.activityTaskScheduledEventAttributes?.activityId);
  return ids
    .filter(Boolean)
    .map((each) => ({ offset: Number(each.split('-')[2]), length: Number(each.split('-')[3]) }));
}

describe('a map without "batch"', () => {
  test.concurrent('begins with single items, and sends quick ones together without using the storage', async () => {
    const run = await start();
    expect(await run.numbers()).toEqual(ALL);
    const batches = await batchesOf(run.id);
    expect(batches.slice(0, 4).map(({ length }) => length)).toEqual([1, 1, 1, 1]);
    expect(batches.length).toBeLessThan(COUNT / 2);
    expect(run.repeated()).toEqual([]);
    expect((await site.client.get(run.id)).progress).toMatchObject({ done: COUNT, total: COUNT });
    const payloads = (await site.history(run.id)).events.flatMap(
      (event) =>
        event.activityTaskScheduledEventAttributes?.input.payloads ??
        event.activityTaskCompletedEventAttributes?.result.payloads ??
        [],
    );
    expect(new Set(payloads.map(({ metadata }) => String(metadata.encoding)))).toEqual(new Set(['json/plain']));
  });

  test.concurrent('runs as many items at once as it may when they turn slow', async () => {
    const run = await start({ concurrency: 8, slowFrom: 150 });
    await until(() => run.calls().filter(({ n }) => n >= 150).length === 8);
    site.open(run.id, 'slow');
    expect(await run.numbers()).toEqual(ALL);
    expect(run.repeated()).toEqual([]);
  });

  test.concurrent.each([
    ['is slow', 'plain', 0],
    ['is large', 'plain', 0],
    ['fails once', 'plain', 1],
    ['times out once', 'timed', 1],
  ])('takes back the items behind one that %s', async (odd, step, repeats) => {
    const run = await start({ odd, step });
    expect(await run.numbers()).toEqual(ALL);
    expect((await batchesOf(run.id)).map(({ offset }) => offset)).toContain(run.odd() + 1);
    expect(run.repeated()).toEqual(Array(repeats).fill(run.odd()));
  });

  test.each([
    ['fails', 'step_failed'],
    ['is too large', 'too_large'],
  ])('collects an error only for the item that %s', async (odd, code) => {
    const run = await start({ odd, onError: 'collect' });
    expect(await run.numbers()).toEqual(ALL.map((n) => (n === run.odd() ? code : n)));
  });

  test.concurrent('goes on from the item that paused', async () => {
    const run = await start({ odd: 'fails', step: 'pausing' });
    await site.runWhere(run.id, ({ steps }) => steps?.some(({ paused }) => paused));
    run.fix();
    await site.client.resume(run.id);
    expect(await run.numbers()).toEqual(ALL);
    expect(run.repeated()).toEqual([run.odd()]);
  });

  test.concurrent('is resumed twice without repeating a finished item', async () => {
    const run = await start({ odd: 'fails', concurrency: 1 });
    await expect(site.client.result(run.id)).rejects.toMatchObject({ code: 'step_failed' });
    const second = await site.client.retry(run.id, { resume: true });
    await expect(site.client.result(second.id)).rejects.toMatchObject({ code: 'step_failed' });
    run.fix();
    const { numbers } = await site.client.result((await site.client.retry(second.id, { resume: true })).id);
    expect(numbers).toEqual(ALL);
    expect(run.repeated()).toEqual([run.odd()]);
    expect(new Set(run.calls().map(({ key }) => key)).size).toBe(COUNT);
  });
});

describe('after kill -9 in the middle of a batch', () => {
  test('a map follows a deploy unless its batches change, and its stream holds each item once', async () => {
    const held = { slowFrom: 150, concurrency: 3 };
    const [same, changed] = await Promise.all([start(held), start(held, 'changed')]);
    await Promise.all([same, changed].map((run) => until(() => run.calls().filter(({ n }) => n >= 150).length === 3)));
    const killer = await start({ odd: 'kills', emits: true });
    await worker.exited;
    for (const { id } of [same, changed]) site.open(id, 'slow');
    worker = await site.startWorker({ app: writeMapApp(site, 'v2', 1) });

    for (const run of [same, changed, killer]) expect(await run.numbers()).toEqual(ALL);
    expect(await site.client.result(same.id)).toMatchObject({ version: 'v2' });
    expect(await Promise.all([same, changed].map(({ id }) => hasStayed(site, id)))).toEqual([false, true]);
    const kept = new Map();
    for await (const event of site.client.stream(killer.id)) {
      const before = kept.get(event.call) ?? [];
      kept.set(event.call, event.type === 'item' ? [...before, event.value] : before.slice(0, event.keep));
    }
    expect([...kept.values()].flat().sort((one, other) => one - other)).toEqual(ALL);
  });

  test('a resumed run gives the items whose results were lost the keys that they had', async () => {
    const run = await start({ odd: 'kills', failsAgain: true, concurrency: 1 });
    await worker.exited;
    worker = await site.startWorker({ app: join(site.folder, 'v2') });
    await expect(site.client.result(run.id)).rejects.toMatchObject({ code: 'down' });
    run.fix();
    expect(await run.numbers((await site.client.retry(run.id, { resume: true })).id)).toEqual(ALL);
    expect(run.repeated()).toContain(run.odd());
  });
});
