import { beforeAll, describe, expect, test } from '@jest/globals';
import { isPaused } from 'outlast';
import { resource, step } from 'outlast/activities';
import { createWorker } from 'outlast/worker';
import { driverOf, hasStayed } from '../deploys/versions.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { writeApp } from '../support/write-app.js';
import { fragile, speak } from './app/activities/steps.js';
import * as workflows from './app/workflows/operations.js';

const APP = 'test/queues/app';
const operations = [fragile, speak, ...Object.values(workflows)];
const newSite = sitesOfThisFile();
const unserved = (site, id, queue) => site.runWhere(id, (run) => run.problem?.message.includes(`queue "${queue}"`));

let site: Site;
let client, main, gpu;
const start = async (operation) => (await client.start(operation)).id;
const outlastWorker = (...flags: string[]) =>
  site.startProcess(['dist/cli/main.js', 'worker', APP, ...flags], { WORKER: 'gpu' });

beforeAll(async () => {
  site = await newSite({ app: APP, operations });
  ({ client } = site);
  main = await site.startWorker({}, { WORKER: 'main' });
});

describe('a step with a queue', () => {
  test('waits for a worker of that queue and that app, and its status says which', async () => {
    const other = await newSite({ app: APP, operations });
    await other.startWorker({ queue: ['default', 'gpu'] }, { WORKER: 'another app' });
    const id = await start('one');
    expect(await other.client.result((await other.client.start('one')).id)).toBe('another app');
    expect((await unserved(site, id, 'gpu')).problem).toEqual({
      code: 'no_worker',
      message:
        'No worker is taking work from the queue "gpu", where the step "render" waits: none is running, or all are full.',
      fix: 'Start one with `outlast worker --queue gpu`, or raise its --concurrency. The run then goes on by itself.',
    });
    gpu = outlastWorker('--queue', 'gpu');
    expect(await client.result(id)).toBe('gpu');
    expect([main, gpu].map(({ output }) => output.includes('model loaded'))).toEqual([false, true]);
    expect(gpu.output).not.toContain('No workflows');
  });

  test('runs there when it is isolated, rate limited, polled or mapped, and other steps do not', async () => {
    expect(await client.result(await start('everything'))).toEqual({
      plain: 'main',
      render: 'gpu',
      apart: 'gpu',
      limited: 'gpu',
      polled: 'gpu',
      mapped: ['gpu', 'gpu', 'gpu'],
    });
  });

  test('writes to its stream', async () => {
    const events = [];
    for await (const event of client.stream(await start('speak'))) events.push(event);
    expect(events).toContainEqual(expect.objectContaining({ value: 'gpu' }));
  });

  test('pauses, and is resumed there', async () => {
    const id = await start('fragile');
    await site.runWhere(id, isPaused);
    site.open(id, 'up');
    await client.resume(id);
    expect(await client.result(id)).toBe('gpu');
  });

  test('is aborted by a cancel, and rolled back there', async () => {
    const id = await start('held');
    await site.reached(id, 'hold');
    await client.cancel(id);
    const { status, rollbackErrors } = await site.ended(id);
    expect([status, rollbackErrors]).toEqual(['canceled', undefined]);
    expect(site.effects(id, 'undone')).toMatchObject([{ where: 'gpu' }]);
  });

  test('resumes from its checkpoint after kill -9, long before its heartbeat timeout, on a worker that then idles out', async () => {
    const id = await start('held');
    await site.runWhere(id, (run) => run.progress);
    await gpu.kill();
    gpu = outlastWorker('--queue', 'gpu', '--exit-when-idle', '3s');
    expect(await site.reached(id, 'hold', 2)).toMatchObject({ from: 'half', pid: gpu.pid });
    site.open(id, 'hold');
    expect(await client.result(id)).toBe('gpu');
    expect(await gpu.exited).toBe(0);
  });
});

test.concurrent(
  'a deploy that changes a queue moves new calls, also of runs that stay, and old calls can be drained',
  async () => {
    const site = await newSite({ address: servers.stock });
    const { begin, check, finish, start } = driverOf(site);
    const version = (queue: string, swapped: string) =>
      writeApp(`${site.folder}/${queue}`, {
        'activities/steps.ts': `
        import { externalStep, step } from 'outlast/activities';
        export const render = step({ queue: '${queue}' }, () => process.env.WORKER);
        export const swapped = ${swapped};`,
        'workflows/all.ts': `
        import { operation } from 'outlast/workflows';
        import { z } from 'zod';
        import { render } from '../activities/steps.js';
        const signals = { go: z.void() };
        const later = async (_, run) => (await run.waitFor('go'), render());
        export const follows = operation({ name: 'follows', signals }, later);
        // The run that stays must be checked by its own schema, which the new one contradicts.
        const output = ${queue === 'gpu' ? 'z.string()' : 'z.never()'};
        export const stays = operation({ name: 'stays', signals, output, onDeploy: 'stay' }, later);
        export const now = operation({ name: 'now' }, () => render());`,
        'workflows/swaps.ts': `
        import { operation } from 'outlast/workflows';
        import { z } from 'zod';
        import { swapped } from '../activities/steps.js';
        export const swaps = operation({ name: 'swaps', signals: { go: z.void() } }, async (_, run) => {
          const result = await swapped();
          await run.waitFor('go');
          return result;
        });`,
      });
    const before = version('gpu', "step(() => 'ordinary')");
    const after = version('tpu', "externalStep({ queue: 'test-nobody', timeout: '1m' })");

    const old = await site.startWorker({ app: before });
    const [follows, stays, swaps] = await Promise.all(['follows', 'stays', 'swaps'].map(start));
    const sent = await begin('now');
    await unserved(site, sent, 'gpu');
    await old.kill();

    const { exit, output } = await check(after);
    expect(exit).toBe(2);
    expect(output).toContain('Its call of "render" is in the queue "gpu", which no step of this code names.');
    expect(output).toContain('may call steps that this code lacks: "swapped"');

    await site.startWorker({ app: after, queue: ['tpu', 'default'] }, { WORKER: 'tpu' });
    expect(await Promise.all([follows, stays, swaps].map((id) => finish(id)))).toEqual(['tpu', 'tpu', 'ordinary']);
    expect(await Promise.all([follows, stays, swaps].map((id) => hasStayed(site, id)))).toEqual([false, true, true]);

    const draining = await site.startWorker({ app: after, queue: 'gpu' }, { WORKER: 'gpu' });
    expect(await site.client.result(sent)).toBe('gpu');
    expect(draining.output).toMatch(/No step names the queue .*gpu.* any more/);
  },
);

test.concurrent('a worker refuses a queue that no step names', async () => {
  const worker = outlastWorker('--queue', 'gup');
  expect(await worker.exited).not.toBe(0);
  expect(worker.output).toContain('No step of the app names the queue "gup".');
  expect(worker.output).toContain('Did you mean "gpu"?');
});

test('a queue that cannot be one is refused', async () => {
  expect(() => step({ queue: 'gpu', local: true }, () => {})).toThrow('cannot have both "local" and "queue"');
  expect(() => step({ queue: 'a/b' }, () => {})).toThrow('The option "queue" of step() is "a/b".');
  expect(() => resource({ queue: '' }, () => {})).toThrow('The option "queue" of resource() is "".');
  await expect(createWorker({ app: APP, queue: [] })).rejects.toThrow('The option "queue" of the worker is empty.');
  await expect(createWorker({ app: APP, queue: 'a,b' })).rejects.toThrow('The option "queue" of the worker is "a,b".');
});
