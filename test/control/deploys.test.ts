import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { patched } from 'outlast/workflows';
import { undoable } from '../apps/control/workflows/stopping.js';
import { hasStayed } from '../deploys/versions.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';

const CLI = 'dist/cli/main.js';
const folder = mkdtempSync(join(tmpdir(), 'outlast-deploys-'));
const newSite = sitesOfThisFile();
afterAll(() => rmSync(folder, { recursive: true }));

function version(name, { order = 'await a(); await b();', before = '', input = 'z.string()' }) {
  return writeApp(join(folder, name), {
    'activities/steps.ts': `
      import { step } from 'outlast/activities';
      import { effect } from ${JSON.stringify(resolve('test/support/effects.js'))};
      export const a = step((_, ctx) => effect(ctx, 'a'));
      export const b = step((_, ctx) => effect(ctx, 'b'));`,
    'workflows/all.ts': `
      import { deprecatePatch, operation, patched } from 'outlast/workflows';
      import { z } from 'zod';
      import { a, b } from '../activities/steps.js';
      const signals = { go: z.void() };
      export const ordered = operation({ name: 'ordered', signals }, async (_, run) => {
        ${order} await run.waitFor('go'); return 'done';
      });
      export const throwing = operation({ name: 'throwing', signals }, async (_, run) => {
        ${before} await run.waitFor('go'); return 'done';
      });
      export const strict = operation({ name: 'strict', input: ${input}, signals }, async (text, run) => {
        await run.waitFor('go'); return text;
      });`,
  });
}

const good = version('good', {});
const bad = version('bad', { order: 'await b(); await a();', before: 'null.oops;', input: 'z.string().min(99)' });

test.concurrent('a deploy that reorders calls, throws in a replay or tightens a schema breaks no run', async () => {
  const site = await newSite();
  const { client } = site;
  const worker = await site.startWorker({ app: good });
  const runs = await Promise.all(
    ['ordered', 'throwing', 'strict'].map((name) => client.start(contract({ name }), 'x')),
  );
  const [ordered, throwing, strict] = runs.map(({ id }) => id);
  for (const { id } of runs) await site.runWhere(id, (run) => run.status === 'waiting');
  await worker.kill('SIGTERM');

  await until(async () => (await client.list({ status: 'unfinished' })).runs.length === 3);
  const checking = site.startProcess([CLI, 'check', bad]);
  expect(await checking.exited).toBe(0);
  expect(checking.output).toMatch(
    new RegExp(`${ordered} stays on version \\w{8}\n.*calls the step 'b' where the run called 'a'`),
  );
  expect(checking.output).toMatch(new RegExp(`${throwing} stays on version \\w{8}\n.*oops`));
  expect(checking.output).toContain(
    'Follow this code: 1. Stay on earlier code: 2. Break: 0.\nThis code can continue all 3 unfinished runs',
  );

  await site.startWorker({ app: bad });
  for (const { id } of runs) await client.temporal.workflow.getHandle(id).signal('go');
  const unknown = await client.start(contract({ name: 'not-deployed' }));
  expect(await Promise.all([ordered, throwing, strict].map((id) => client.result(id)))).toEqual(['done', 'done', 'x']);
  expect(await Promise.all([ordered, throwing, strict].map((id) => hasStayed(site, id)))).toEqual([true, true, false]);
  expect(site.effects(ordered).map(({ what }) => what)).toEqual(['a', 'b']);
  const { problem } = await site.runWhere(unknown.id, (run) => run.problem && run.problem.code !== 'no_worker');
  expect(problem).toMatchObject({ code: 'unknown_operation' });
});

test.concurrent('an old worker that is handed a new step uses up no attempt', async () => {
  const site = await newSite();
  const fresh = writeApp(join(site.folder, 'new'), {
    'activities/a.ts': `import { task } from 'outlast/activities';
      export const added = task({ name: 'added', retry: false }, (_, ctx) => ctx.attempt);`,
  });
  const scheduler = await site.startWorker({ app: fresh, workerOptions: { enableNonLocalActivities: false } });
  const { id } = await site.client.start(contract({ name: 'added' }));
  await site.runWhere(id, (run) => run.steps);
  await scheduler.kill('SIGTERM');

  const old = await site.startWorker({ app: 'test/apps/control' });
  await site.runWhere(id, (run) => run.steps[0].lastError?.code === 'unknown_step');
  await old.kill('SIGTERM');
  await site.startWorker({ app: fresh });
  expect(await site.client.result(id)).toBe(1);
});

test.concurrent(
  'on SIGTERM a worker drains, then hands each step over with its newest checkpoint; an idle one can exit',
  async () => {
    const site = await newSite({ app: 'test/apps/control' });
    const { client } = site;
    const first = await site.startWorker({ drain: '1500ms' });
    const [finishes, lingers] = (await Promise.all([client.start(undoable), client.start(undoable)])).map(
      ({ id }) => id,
    );
    await Promise.all([finishes, lingers].map((id) => site.reached(id, 'second')));
    const exited = first.kill('SIGTERM');
    site.open(finishes, 'second');
    expect(await exited).toBe(0);
    expect(site.effects(lingers, 'second stopped')).toMatchObject([{ code: 'worker_stopping' }]);

    site.open(lingers, 'second');
    const second = await site.startWorker({ exitWhenIdle: '3s' });
    await Promise.all([finishes, lingers].map((id) => client.result(id)));
    expect(site.effects(finishes, 'second')).toHaveLength(1);
    expect(site.effects(lingers, 'second')[1]).toMatchObject({ from: 'saved on abort', pid: second.pid });
    expect(await second.exited).toBe(0);
  },
);

test.concurrent('a deploy that changes the size of many arguments breaks no run, in either direction', async () => {
  const sized = (length) =>
    version(`sized-${length}`, { order: `await Promise.all(Array(30).fill('x'.repeat(${length})).map(a));` });
  const site = await newSite();
  let waiting;
  for (const length of [10, 60_000, 10]) {
    const worker = await site.startWorker({ app: sized(length) });
    if (waiting) {
      await site.client.temporal.workflow.getHandle(waiting).signal('go');
      const run = await site.runWhere(waiting, (run) => run.finishedAt ?? run.problem?.code === 'cannot_replay');
      expect([run.result, await hasStayed(site, waiting)]).toEqual(['done', false]);
    }
    waiting = (await site.client.start(contract({ name: 'ordered' }))).id;
    await site.runWhere(waiting, (run) => run.status === 'waiting');
    await worker.kill('SIGTERM');
  }
});

test.concurrent('patched() lets an old run pass a new step, and deprecatePatch() retires the old branch', async () => {
  const site = await newSite();
  const deploy = async (name, order) => {
    const worker = await site.startWorker({ app: version(name, { order }) });
    const { id } = await site.client.start(contract({ name: 'ordered' }));
    await site.runWhere(id, (run) => run.status === 'waiting');
    return { worker, id };
  };
  const stepsOf = async ({ id }) => {
    await site.client.temporal.workflow.getHandle(id).signal('go');
    const run = await site.runWhere(id, (run) => run.finishedAt ?? run.problem?.code === 'cannot_replay');
    expect(await hasStayed(site, id)).toBe(false);
    return [run.result, ...site.effects(id).map(({ what }) => what)];
  };

  const before = await deploy('before', 'await a();');
  await before.worker.kill('SIGTERM');
  const during = await deploy('during', "if (patched('b-first')) await b(); await a();");
  expect(await stepsOf(before)).toEqual(['done', 'a']);
  await during.worker.kill('SIGTERM');
  await deploy('after', "deprecatePatch('b-first'); await b(); await a();");
  expect(await stepsOf(during)).toEqual(['done', 'b', 'a']);
});

test('patched() outside an operation says where it belongs', () => {
  expect(() => patched('x')).toThrow('patched() was called outside an operation.');
});
