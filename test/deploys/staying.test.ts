import { readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, jest, test } from '@jest/globals';
import { contract } from 'outlast';
import { task } from 'outlast/activities';
import { describeRun } from '../../dist/client/status/execution.js';
import { readTimeline } from '../../dist/client/status/timeline.js';
import { QUICK_TASK_RETRIES, sitesOnServerWith } from '../problems/own-server.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { driverOf, writeVersion } from './versions.js';

const newSite = sitesOfThisFile();
const newSiteWithQuickRetries = sitesOnServerWith(QUICK_TASK_RETRIES);
// Each test builds and starts several versions of an app, one after another.
jest.setTimeout(600_000);
const JSON_LOG = { OUTLAST_LOG_FORMAT: 'json' };

/** Each round reports whose operation code and whose step ran it. */
const rounds = (name, { before = '', options = '', count = 3 } = {}) => `
  export const ${name} = operation({ name: '${name}', signals, ${options} }, async (_, run) => {
    ${before}
    await a();
    const seen = [];
    for (let round = 0; round < ${count}; round++) {
      await run.waitFor('go');
      seen.push(await a());
    }
    return { code: CODE, seen };
  });`;

async function deploysIn({ client: { engine } }, id) {
  const { entries } = await readTimeline(engine, await describeRun(engine, id));
  return entries.filter(({ kind }) => kind === 'deploy').map(({ stayed }) => stayed ?? 'moved');
}

test.concurrent(
  'runs follow the deploys that fit and stay behind the others, with kill -9 and a rollback',
  async () => {
    const site = await newSite({ address: servers.stock });
    const { begin, start, advance, finish, waiting, stepsOf, failedTasks, check } = driverOf(site);
    const steps = ['a', 'b', 'quick', 'apart'];
    const others = (before) => `
    export const child = operation({ name: 'child' }, async () => CODE);
    export const mixed = operation({ name: 'mixed', signals, concurrency: { limit: 1 } }, async (_, run) => {
      ${before}
      run.onRollback(() => b());
      await run.waitFor('go');
      const guarded = patched('later');
      return [CODE, guarded, await quick(), await apart(), await run.map([1, 2], a, { concurrency: 2 }), await run.call(child)];
    });
    export const sleeper = operation({ name: 'sleeper', signals }, async (_, run) => {
      ${before}
      await run.waitFor('go');
      throw new TypeError('from ' + CODE);
    });`;
    const version = (name, { order = '', late = '', before = '' }) =>
      writeVersion(
        site,
        name,
        rounds('order', { before: order }) +
          rounds('late', { before: late }) +
          rounds('fits') +
          `export const asking = operation({ name: 'asking', signals: { ...signals, first: z.void() } }, async (_, run) => {
          ${before && "await run.waitFor('first');"} await run.waitFor('go'); return CODE;
        });` +
          rounds('pinned', { options: "onDeploy: 'stay'" }) +
          others(before),
        { steps },
      );
    const v1 = version('v1', {});
    const v2 = version('v2', { order: 'await b();', late: 'await quick();', before: 'await a();' });
    const v3 = version('v3', { order: 'null.oops;', before: 'await a();' });

    let worker = await site.startWorker({ app: v1 });
    const [order, late, fits, mixed, sleeper, asking] = await Promise.all(
      ['order', 'late', 'fits', 'mixed', 'sleeper', 'asking'].map((name) => start(name)),
    );
    // The option counts in the caller's contract, and in the worker's.
    const { id: pinned } = await site.client.start(contract({ name: 'pinned' }));
    const { id: asked } = await site.client.start(contract({ name: 'fits', onDeploy: 'stay' }));
    await Promise.all([pinned, asked].map((id) => waiting(id)));
    const queued = await begin('mixed');
    await until(async () => (await site.client.get(queued)).queuePosition);
    await worker.kill();

    await until(async () => (await site.client.list({ status: 'unfinished' })).runs.length === 9);
    const checked = await check(v2, '--json');
    const report = JSON.parse(checked.output);
    expect([checked.exit, report.checked, report.broken]).toEqual([0, 9, []]);
    expect(report.following.map(({ id }) => id).sort()).toEqual([fits, queued].sort());
    expect(Object.fromEntries(report.staying.map(({ id, reason }) => [id, reason]))).toEqual({
      [order]: 'incompatible',
      [late]: 'incompatible',
      [mixed]: 'incompatible',
      [sleeper]: 'incompatible',
      [asking]: 'incompatible',
      [pinned]: 'contract',
      [asked]: 'contract',
    });

    worker = await site.startWorker({ app: v2 }, JSON_LOG);
    // A query loads the run too.
    expect(await site.client.temporal.workflow.getHandle(order).query('progress')).toEqual({});
    await Promise.all([order, late, fits, pinned].map(advance));
    expect(await finish(mixed)).toEqual(['v1', true, 'v2', 'v2', ['v2', 'v2'], 'v2']);
    expect(await finish(sleeper)).toMatchObject({
      code: 'operation_failed',
      message: expect.stringContaining('from v1'),
    });
    // To Temporal, the wait that was added looks like the one that the run is in.
    expect(await finish(asking)).toBe('v1');
    await waiting(queued);
    const begunOnV2 = await start('order');
    const logged = worker.output.split('\n').filter((line) => line.includes('stays on') && line.includes(order));
    expect(logged).toEqual([expect.stringContaining("calls the step 'b' where the run called 'a'")]);
    await worker.kill();

    worker = await site.startWorker({ app: v3 });
    await Promise.all([order, late, fits, pinned, begunOnV2].map(advance));
    expect(await Promise.all([order, late, fits, pinned].map((id) => finish(id)))).toEqual(
      ['v1', 'v3', 'v3', 'v1'].map((code) => ({ code, seen: ['v2', 'v3', 'v3'] })),
    );
    await worker.kill();

    // The rollback. It keeps no run in memory, so every turn loads the run again.
    await site.startWorker({ app: v1, workerOptions: { maxCachedWorkflows: 0 } });
    await advance(begunOnV2);
    expect(await finish(begunOnV2)).toEqual({ code: 'v2', seen: ['v3', 'v1', 'v1'] });
    await site.client.cancel(queued);
    expect(await site.ended(queued)).toMatchObject({ status: 'canceled' });

    expect([order, late, begunOnV2, queued].map((id) => stepsOf(id).join(''))).toEqual(['aaaa', 'aaaa', 'baaaa', 'ab']);
    expect(await Promise.all([order, late, fits, pinned, begunOnV2].map((id) => deploysIn(site, id)))).toEqual([
      ['incompatible', 'incompatible'],
      ['incompatible', 'moved'],
      [],
      ['contract', 'contract'],
      ['incompatible', 'incompatible'],
    ]);
    for (const id of [order, late, fits, pinned, mixed, begunOnV2]) expect(await failedTasks(id)).toBe(0);
  },
);

test.concurrent(
  'a removed operation finishes on its own code, with its schemas, children and interceptors',
  async () => {
    const site = await newSite();
    const { start, finish, check } = driverOf(site);
    const traced = (name) => `
    export const trace = [];
    export const interceptors = () => ({
      outbound: [{ scheduleActivity: (input, next) => (trace.push('${name}'), next(input)) }],
    });`;
    const v1 = writeVersion(
      site,
      'v1',
      `import 'reflect-metadata';
    import { sleep, workflowInfo } from '@temporalio/workflow';
    import { OutlastError } from 'outlast';
    import { trace } from '../trace.js';
    const Size = z.object({ size: z.number().default(7) });
    export const inner = operation({ name: 'inner', input: Size }, async (input) => [CODE, input.size, await a()]);
    export const removed = operation(
      { name: 'removed', signals: { go: z.string().transform((text) => text.length) }, output: z.object({ all: z.any() }) },
      async (_, run) => {
        const length = await run.waitFor('go');
        await sleep(1);
        await a();
        const caught = await run.waitFor('go', { timeout: 1 }).catch((error) => error instanceof OutlastError);
        Reflect.defineMetadata('key', 'kept', trace);
        const all = [length, caught, trace, Reflect.getMetadata('key', trace), Size.parse({}), await run.call(inner, {})];
        return { all: [...all, Object.keys(workflowInfo()).includes('storedCode')], secret: 'left out' };
      },
    );
    export const reshaped = operation({ name: 'reshaped', signals, output: z.object({ old: z.string() }) }, async (_, run) => {
      await run.waitFor('go');
      return { old: CODE };
    });
    export const endless = operation({ name: 'endless', signals }, async (turn = 0, run) => {
      await run.waitFor('go');
      return turn === 0 ? run.continueWith(1) : [CODE, turn];
    });`,
      { steps: ['a'], files: { 'trace.ts': traced('v1') } },
    );
    symlinkSync(resolve('node_modules/reflect-metadata'), join(v1, 'node_modules/reflect-metadata'));
    const renamed = `export const reshaped = operation({ name: 'reshaped', signals, output: z.object({ new: z.string() }) }, async (_, run) => {
    await b();
    await run.waitFor('go');
    return { new: CODE };
  });`;
    const v2 = writeVersion(site, 'v2', renamed, { files: { 'trace.ts': traced('v2') } });
    const withoutStep = writeVersion(site, 'v3', renamed, { steps: ['b'] });
    // With a build id of the user's own, only markers say which code a run is on.
    const startWorker = (app) =>
      site.startWorker({
        app,
        workerOptions: { buildId: 'mine', interceptors: { workflowModules: [join(app, 'trace.ts')] } },
      });

    const worker = await startWorker(v1);
    const [removed, reshaped, endless] = await Promise.all(
      ['removed', 'reshaped', 'endless'].map((name) => start(name)),
    );
    await worker.kill('SIGTERM');

    await until(async () => (await site.client.list({ status: 'unfinished' })).runs.length === 3);
    const { exit, output } = await check(withoutStep);
    expect(exit).toBe(2);
    expect(output).toMatch(new RegExp(`${removed} would break\n.*may call steps that this code lacks: "a"`));

    await startWorker(v2);
    expect(await finish(removed, 'four')).toEqual({
      all: [4, true, ['v1'], 'kept', { size: 7 }, ['v1', 7, 'v2'], false],
    });
    expect(await finish(reshaped)).toEqual({ old: 'v1' });
    await site.client.temporal.workflow.getHandle(endless).signal('go');
    expect(await finish(endless)).toEqual(['v1', 1]);
  },
);

test.concurrent(
  'missing or altered code is a problem until it is back, and a corrected deploy heals a fault',
  async () => {
    const site = await newSiteWithQuickRetries();
    const { start, go, check } = driverOf(site);
    const version = (name, before, fault) =>
      writeVersion(
        site,
        name,
        rounds('order', { before, count: 1 }) +
          `export const faulty = operation({ name: 'faulty', signals, onDeploy: 'stay' }, async (_, run) => {
          await run.waitFor('go');
          ${fault}
          return [CODE, await a()];
        });`,
      );
    const [v1, v2] = [version('v1', '', "void Promise.reject(new Error('oops'));"), version('v2', 'await b();', '')];
    const problemOf = async (id, code) => (await site.runWhere(id, (run) => run.problem?.code === code)).problem;

    const first = await site.startWorker({ app: v1 });
    const [missing, altered, faulty] = await Promise.all(['order', 'order', 'faulty'].map((name) => start(name)));
    await go(faulty);
    expect(await problemOf(faulty, 'cannot_replay')).toMatchObject({ message: expect.stringContaining('oops') });
    await first.kill('SIGTERM');

    const folder = join(site.settings.storage, 'v1/default/code');
    const [stored, ...others] = readdirSync(folder).map((name) => join(folder, name, 'code'));
    expect(others).toEqual([]);
    const original = readFileSync(stored);
    rmSync(stored);
    const worker = await site.startWorker({ app: v2 }, JSON_LOG);
    expect(await site.client.result(faulty)).toEqual(['v2', 'v2']);

    await go(missing);
    const problem = await problemOf(missing, 'code_missing');
    expect(problem.message).toMatch(/version [0-9a-f]{8} is not in the worker's storage/);
    expect(JSON.stringify(problem)).not.toContain(site.folder);
    await worker.printed(/code_missing.*Restore v1\/default\/code\//);

    // Well-formed code that is not what the history names.
    const metadata = original.subarray(0, original.indexOf('\n') + 1);
    const text = gunzipSync(original.subarray(metadata.length)).toString();
    expect(text).toContain("CODE = 'v1'");
    writeFileSync(stored, Buffer.concat([metadata, gzipSync(text.replaceAll("'v1'", "'v9'"))]));
    await go(altered);
    expect(await problemOf(altered, 'code_missing')).toMatchObject({ message: expect.stringContaining('damaged') });
    const { exit, output } = await check(v2, '--json');
    expect([exit, JSON.parse(output).broken.map(({ code }) => code)]).toEqual([2, ['code_missing', 'code_missing']]);

    writeFileSync(stored, original);
    for (const id of [missing, altered]) expect(await site.client.result(id)).toEqual({ code: 'v1', seen: ['v2'] });
  },
);

test("onDeploy takes 'follow' or 'stay', and a task cannot stay", () => {
  expect(() => contract({ name: 'a', onDeploy: 'pin' })).toThrow('The option "onDeploy" of the contract "a" is "pin".');
  expect(() => task({ name: 'a', onDeploy: 'stay' }, () => {})).toThrow('steps always run the newest code');
});
