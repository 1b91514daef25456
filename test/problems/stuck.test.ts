import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { chargedMs } from '../../dist/worker/sandbox/limits.js';
import { hasStayed } from '../deploys/versions.js';
import { until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';
import { QUICK_TASK_RETRIES, sitesOnServerWith } from './own-server.js';

const newSite = sitesOnServerWith(QUICK_TASK_RETRIES);
const MIB = 2 ** 20;
const limits = (aloneMs = 1000) => ({
  shared: { ms: 700, bytes: 400 * MIB },
  alone: { ms: aloneMs, bytes: 500 * MIB },
});

const LOOPS = {
  plain: 'for (;;);',
  microtasks: 'for (;;) await null;',
  regex: `/^(a+)+$/.test('a'.repeat(60) + '!');`,
  memory: 'for (const all = []; ; ) all.push(1);',
};

/** Each loop is replaced by nothing in the corrected version. */
function version(site, name, { loops = LOOPS, beforeWait = '' } = {}) {
  const operations = Object.keys(LOOPS).map(
    (kind) => `export const ${kind} = operation({ name: '${kind}' }, async () => {
      await double(1); ${loops[kind] ?? ''} return 'done';
    });`,
  );
  return writeApp(join(site.folder, name), {
    'activities/steps.ts': `
      import { step } from 'outlast/activities';
      import { effect } from ${JSON.stringify(resolve('test/support/effects.js'))};
      export const double = step((n, ctx) => (effect(ctx, 'double'), n * 2));`,
    'workflows/all.ts': `
      import { workflowInfo } from '@temporalio/workflow';
      import { operation } from 'outlast/workflows';
      import { z } from 'zod';
      import { double } from '../activities/steps.js';
      ${operations.join('\n')}
      export const first = operation({ name: 'first' }, () => { ${loops.plain ?? ''} return 'done'; });
      export const parent = operation({ name: 'parent' }, (_, run) => run.call(plain));
      export const undoing = operation({ name: 'undoing' }, async (_, run) => {
        run.onRollback(() => { ${loops.plain ?? ''} });
        await run.sleep('1h');
      });
      export const waits = operation({ name: 'waits', signals: { go: z.void() } }, async (_, run) => {
        await double(1); ${beforeWait} await run.waitFor('go'); return double(2);
      });
      export const computes = operation({ name: 'computes' }, async (ms) => {
        const { now } = workflowInfo().unsafe;
        console.log('computing');
        for (const end = now() + ms; now() < end; );
        return double(4);
      });`,
  });
}

async function open(aloneMs?: number) {
  const site = await newSite();
  const workerOptions = { sandboxLimits: limits(aloneMs) };
  return {
    site,
    client: site.client,
    startWorker: (app) => site.startWorker({ app, workerOptions }, { OUTLAST_LOG_FORMAT: 'json' }),
    start: async (name, input?) => (await site.client.start(contract({ name }), input)).id,
    problemOf: async (id) =>
      (await site.runWhere(id, ({ problem }) => problem && problem.code !== 'no_worker', 100_000)).problem,
    async check(app) {
      const args = ['test/problems/check-main.js', app, JSON.stringify(workerOptions.sandboxLimits)];
      const checking = site.startProcess(args);
      const [, json] = await checking.printed(/checked (.*)\n/);
      expect(await checking.exited).toBe(0);
      return JSON.parse(json).broken;
    },
    /** After a new event, Temporal records the next failure of the run's task. */
    nudge: (id) => site.client.temporal.workflow.getHandle(id).signal('nudge'),
  };
}

const linesAbout = (worker, id) => worker.output.split('\n').filter((line) => line.includes(`"run":"${id}"`));
const failedTasks = async (site, id) =>
  (await site.history(id)).events.filter((event) => event.workflowTaskFailedEventAttributes).length;

test.concurrent(
  'endless loops are named and set aside, other runs go on, and a corrected deploy heals them',
  async () => {
    const { site, client, startWorker, start, problemOf } = await open();
    const worker = await startWorker(version(site, 'bad'));
    const [bystander, undoing] = [await start('waits'), await start('undoing')];
    for (const id of [bystander, undoing]) await site.runWhere(id, (run) => run.status === 'waiting');

    const looping = await Promise.all(['microtasks', 'regex', 'memory'].map((name) => start(name)));
    const parent = await start('parent');
    await client.cancel(undoing);
    await worker.printed(/held up other runs/);
    await client.temporal.workflow.getHandle(bystander).signal('go');
    for await (const run of client.watch(bystander)) expect([undefined, 'no_worker']).toContain(run.problem?.code);
    expect(await client.result(bystander)).toBe(4);
    expect(site.effects(bystander)).toHaveLength(2);

    for (const id of [...looping, `${parent}~1`, undoing]) {
      expect(await problemOf(id)).toMatchObject({
        code: 'operation_stuck',
        fix: expect.stringMatching(new RegExp(`outlast terminate ${id}.*deploy`)),
      });
      await until(() => linesAbout(worker, id).length > 1, 10_000);
      expect(linesAbout(worker, id)).toEqual([
        expect.stringContaining('held up other runs'),
        expect.stringContaining('operation_stuck'),
      ]);
    }
    expect(linesAbout(worker, bystander)).toEqual([]);
    expect(await worker.kill('SIGTERM')).toBe(0);

    await startWorker(version(site, 'good', { loops: {} }));
    expect(await Promise.all([...looping, parent].map((id) => client.result(id)))).toEqual(Array(4).fill('done'));
    expect(await site.ended(undoing)).toMatchObject({ status: 'canceled' });
  },
);

test.concurrent('another worker does not try a stuck run again, check reports it, and it can be ended', async () => {
  const { site, client, startWorker, start, problemOf, check, nudge } = await open();
  const [good, bad] = [version(site, 'good', { loops: {} }), version(site, 'bad', { beforeWait: LOOPS.plain })];
  let worker = await startWorker(good);
  const inReplay = await start('waits');
  await site.runWhere(inReplay, (run) => run.status === 'waiting');
  await worker.kill('SIGTERM');

  worker = await startWorker(bad);
  await nudge(inReplay);
  const ids = [await start('first'), await start('plain')];
  for (const id of ids) expect(await problemOf(id)).toMatchObject({ code: 'operation_stuck' });
  // A loop that a deploy adds before the point that a run has reached leaves that run on its earlier code.
  await site.client.temporal.workflow.getHandle(inReplay).signal('go');
  expect([await client.result(inReplay), await hasStayed(site, inReplay)]).toEqual([4, true]);
  await worker.kill('SIGTERM');

  worker = await startWorker(bad);
  await Promise.all(
    ids.map(async (id) => {
      const before = await failedTasks(site, id);
      await nudge(id);
      await until(async () => (await failedTasks(site, id)) > before);
    }),
  );
  expect(await client.result(await start('computes', 0))).toBe(8);
  expect(worker.output).not.toMatch(/held up other runs|operation_stuck/);

  const broken = await check(bad);
  expect(Object.fromEntries(broken.map(({ id, code }) => [id, code]))).toEqual(
    Object.fromEntries(ids.map((id) => [id, 'operation_stuck'])),
  );
  expect(await check(good)).toEqual([]);
  await client.terminate(ids[0]);
  expect(await site.ended(ids[0])).toMatchObject({ status: 'canceled', error: { code: 'terminated' } });
});

test.concurrent('code that computes for long still finishes, and a frozen worker blames nobody', async () => {
  const { site, client, startWorker, start } = await open(30_000);
  const worker = await startWorker(version(site, 'app'));

  const frozen = await start('computes', 400);
  await worker.printed(/computing/);
  worker.signal('SIGSTOP');
  await sleep(2000);
  worker.signal('SIGCONT');
  expect(await client.result(frozen)).toBe(8);
  expect(linesAbout(worker, frozen)).toEqual([]);

  const options = { taskQueue: site.settings.taskQueue, workflowTaskTimeout: 60_000, args: [3000] };
  await client.temporal.workflow.start('computes', { ...options, workflowId: `${frozen}-slow` });
  expect(await client.result(`${frozen}-slow`)).toBe(8);
  expect(site.effects(`${frozen}-slow`)).toHaveLength(1);
});

test('a starved process counts only the processor time that it got', () => {
  expect([0, 25, 100, 5000].map(chargedMs)).toEqual([10, 25, 100, 100]);
});
