import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract, OutlastError } from 'outlast';
import { z } from 'zod';
import * as tasks from '../apps/core/activities/tasks.js';
import * as operations from '../apps/core/workflows/operations.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

let site: Site;
let client: Site['client'];
let worker;

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/core', operations: Object.values({ ...tasks, ...operations }) });
  client = site.client;
  worker = await site.startWorker();
});
afterAll(() => site.close());

const resultOf = async (operation, input?) => client.result((await client.start(operation, input)).id);
const endOf = async (operation, input?) => site.ended((await client.start(operation, input)).id);

describe('a run', () => {
  test('is given what its input schema makes, and gives what its output schema makes', async () => {
    const run = await endOf(tasks.greet, { name: 'Ada', on: '1843-07-10' });
    expect(run).toEqual({
      id: expect.stringMatching(/^greet-[0-9a-f]{24}$/),
      operation: 'greet',
      status: 'succeeded',
      createdAt: expect.stringMatching(/Z$/),
      finishedAt: expect.stringMatching(/Z$/),
      result: { text: 'Hello Ada', year: 1843 },
    });
  });

  test("shows its step's progress, and keeps the last", async () => {
    const { id } = await client.start(tasks.count, { to: 10, holdAt: 4 });
    const running = await site.runWhere(id, (run) => run.progress);
    expect(running).toMatchObject({
      status: 'running',
      progress: { done: 4, total: 10, message: 'counting' },
      steps: [{ name: 'count', attempt: 1, progress: { done: 4 } }],
    });
    site.open(id, 'go');
    expect((await site.ended(id)).progress).toEqual({ done: 10, total: 10, message: 'counting' });
  });

  test('keeps rich values between a step and its operation, and gives JSON to its caller', async () => {
    expect(await resultOf(operations.richValues)).toEqual({
      intact: [true, true, true, true, true, true],
      got: { date: '1970-01-02T00:00:00.000Z', big: '1180591620717411303424', map: [['a', [1]]], bytes: 'AQL/' },
    });
  });

  test('catches a failed step as an OutlastError with its code', async () => {
    expect(await resultOf(operations.catches)).toEqual({ code: 'sold_out', message: 'None left.' });
  });

  test('fails on a TypeError in its operation', async () => {
    const run = await endOf(operations.typeError, {});
    expect(run.status).toBe('failed');
    expect(run.error).toEqual({ code: 'operation_failed', message: expect.stringContaining("reading 'b'") });
  });

  test('fails on a result that its output schema refuses, without running the step again', async () => {
    const run = await endOf(tasks.badOutput);
    expect(run.error).toMatchObject({ code: 'invalid_output', issues: [{ path: 'count' }] });
    expect(site.effects(run.id)).toHaveLength(1);
  });

  test("can use Temporal's own API, and a step can call a step", async () => {
    expect(await resultOf(operations.temporalApis)).toEqual(['temporal-apis', 'proxied', 'nested!']);
  });

  test('logs with its id, and its step and attempt', async () => {
    const { id } = await client.start(operations.threeSteps);
    site.open(id, 'second');
    await client.result(id);
    for (const last of ['"third"', 'Almost there']) await worker.printed(new RegExp(`${id}.*${last}`));
    const lines = worker.output.split('\n').filter((line) => line.includes(id));
    expect(lines.map((line) => JSON.parse(line)).sort((a, b) => a.message.localeCompare(b.message))).toMatchObject([
      { level: 'info', message: 'Almost there.', run: id, operation: 'three-steps' },
      { level: 'info', message: 'Noted.', run: id, step: 'note', attempt: 1, what: 'first' },
      { what: 'third' },
    ]);
  });

  test('moves a large input and result through storage, and leaves the result out of its status', async () => {
    const large = 'é'.repeat(3_000_000);
    const run = await endOf(tasks.echo, large);
    expect(run).not.toHaveProperty('result');
    expect((await client.result(run.id)) === large).toBe(true);
    expect(JSON.stringify(await site.history(run.id)).length).toBeLessThan(20_000);
  });
});

describe('a step', () => {
  test('is retried with one idempotency key, from its last checkpoint', async () => {
    const run = await endOf(tasks.flaky, { failures: 2 });
    expect(run.result).toBe(3);
    const tries = site.effects(run.id);
    expect(tries.map(({ resumed }) => resumed?.at)).toEqual([undefined, new Date(1).toJSON(), new Date(2).toJSON()]);
    expect(new Set(tries.map(({ key }) => key)).size).toBe(1);
  });

  test('fails its run with the last error once its attempts are used up', async () => {
    const { id } = await client.start(tasks.flaky, { failures: 9 });
    const error = await client.result(id).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OutlastError);
    expect(error).toMatchObject({ code: 'step_failed', message: 'Attempt 3 broke.', runId: id });
    expect(site.effects(id)).toHaveLength(3);
  });

  test('is not retried after an error with retry: false', async () => {
    const run = await endOf(tasks.flaky, { failures: 9, how: 'final' });
    expect(run.error).toEqual({ code: 'declined', message: 'The card was declined.', fix: 'Use another card.' });
    expect(site.effects(run.id)).toHaveLength(1);
  });

  test('waits as long as retryAfter says, and its status says why', async () => {
    const { id } = await client.start(tasks.flaky, { failures: 9, how: 'later' });
    const { steps } = await site.runWhere(id, (run) => run.steps?.[0].nextAttemptAt);
    expect(steps).toMatchObject([{ name: 'flaky', attempt: 2, lastError: { code: 'declined' } }]);
    expect(Date.parse(steps[0].nextAttemptAt) - Date.now()).toBeGreaterThan(59 * 60_000);
  });

  test('is aborted at its timeout, which counts as a failure', async () => {
    const run = await endOf(tasks.slow);
    expect(run.error.code).toBe('step_timeout');
    expect(site.effects(run.id).map(({ code }) => code)).toEqual(['step_timeout', 'step_timeout']);
  });

  test('that is local is retried too, with a key for each call and no activity task', async () => {
    const run = await endOf(operations.locals, 2);
    expect(run.result).toEqual([3, 1]);
    const keys = site.effects(run.id).map(({ key }) => key);
    expect(keys.map((key) => keys.indexOf(key))).toEqual([0, 0, 0, 3]);
    const { events } = await site.history(run.id);
    expect(events.filter((event) => event.activityTaskScheduledEventAttributes)).toEqual([]);
    expect((await endOf(operations.locals, 9)).error).toEqual({ code: 'step_failed', message: 'Not yet.' });
  });
});

describe('a start', () => {
  test('with bad input names each field and starts nothing', async () => {
    const error = await client.start(tasks.greet, { name: '', times: 1.5 }, { id: 'never' }).catch((thrown) => thrown);
    expect(error.code).toBe('invalid_input');
    expect(error.issues.map(({ path }) => path)).toEqual(['name', 'times']);
    await expect(client.get('never')).rejects.toMatchObject({ code: 'run_not_found' });
  });

  test('of an unknown name lists the known ones', async () => {
    await expect(client.start('gret')).rejects.toMatchObject({
      code: 'unknown_operation',
      fix: expect.stringContaining('greet'),
    });
  });

  test('50 times at once with one key makes one run', async () => {
    const starts = Array.from({ length: 50 }, (_, index) =>
      client.start('echo', index % 2 ? { a: 1, b: 2 } : { b: 2, a: 1 }, { idempotencyKey: 'fifty' }),
    );
    const ids = new Set((await Promise.all(starts)).map(({ id }) => id));
    expect(ids.size).toBe(1);
    const [id] = ids;
    await client.result(id);
    expect(await client.start('echo', { a: 1, b: 2 }, { idempotencyKey: 'fifty' })).toMatchObject({
      id,
      status: 'succeeded',
    });
    expect(site.effects(id)).toHaveLength(1);
  });

  test('with a used key or id and other input is refused', async () => {
    const id = `chosen:${Date.now()}`;
    for (const options of [{ idempotencyKey: 'used' }, { id }]) {
      const first = await client.start('echo', 1, options);
      await expect(client.start('echo', 2, options)).rejects.toMatchObject({
        code: 'idempotency_conflict',
        runId: first.id,
      });
    }
    await expect(client.start('sized', 1, { id })).rejects.toMatchObject({ code: 'idempotency_conflict' });
    await expect(client.start('echo', 1, { id: 'a/b' })).rejects.toMatchObject({ code: 'invalid_request' });
  });

  test('that is repeated gives its run even if the schema has been tightened since', async () => {
    const { id } = await client.start('echo', 'text', { idempotencyKey: 'tightened' });
    const tighter = contract({ name: 'echo', input: z.number() });
    expect((await client.start(tighter, 'text', { idempotencyKey: 'tightened' })).id).toBe(id);
  });
});

describe('files', () => {
  test('take their facts from storage, and download only through their own run', async () => {
    const upload = await client.upload('_quiet words', { name: 'notes.txt' });
    expect(upload).toEqual({ id: expect.any(String), name: 'notes.txt', type: 'text/plain', size: 12 });
    const run = await endOf(tasks.shout, { file: { ...upload, name: 'lie.exe', size: 1 } });
    expect(run.result.given).toEqual(upload);
    expect(await text(await client.download(run.id, run.result.output))).toBe('QUIET WORDS');
    expect(await text(await client.download(run.id, upload.id))).toBe('_quiet words');

    const other = await client.start('echo');
    for (const file of [upload, '../../etc/passwd']) {
      await expect(client.download(other.id, file)).rejects.toMatchObject({ code: 'file_not_found' });
    }
  });

  test('count by their content in a repeated start', async () => {
    const start = async (content) =>
      client.start(tasks.shout, { file: await client.upload(content, { name: 'a.txt' }) }, { idempotencyKey: 'file' });
    expect((await start('same')).id).toBe((await start('same')).id);
    await expect(start('other')).rejects.toMatchObject({ code: 'idempotency_conflict' });
  });

  test('that do not exist refuse the start', async () => {
    await expect(client.start(tasks.shout, { file: { id: `olf_${'0'.repeat(32)}` } })).rejects.toMatchObject({
      code: 'invalid_input',
      issues: [{ path: 'file' }],
    });
  });
});

describe('reading', () => {
  test('list filters and pages, and latest gives the newest success', async () => {
    const ids = [];
    for (const bytes of [1, 2, 3]) ids.unshift((await endOf(tasks.sized, bytes)).id);
    const filter = { operation: tasks.sized, status: 'succeeded' } as const;
    await until(async () => (await client.list(filter)).runs.length === 3);
    const first = await client.list({ ...filter, limit: 2 });
    const second = await client.list({ ...filter, limit: 2, cursor: first.cursor });
    expect([...first.runs, ...second.runs].map(({ id }) => id)).toEqual(ids);
    expect(second.cursor).toBeUndefined();
    expect((await client.list({ operation: 'sized', status: 'failed' })).runs).toEqual([]);
    expect((await client.list({ limit: 200 })).runs.map(({ id }) => id)).toEqual(expect.arrayContaining(ids));
    expect(await client.latest(tasks.sized)).toMatchObject({ id: ids[0], result: 'xxx' });
  });

  test.each([{ status: 'done' }, { limit: 0 }, { cursor: 'not a cursor' }, { cursor: 'abcd' }])(
    'list refuses %j',
    async (options) => {
      await expect(client.list(options)).rejects.toMatchObject({ code: 'invalid_request' });
    },
  );

  test('aborting a wait leaves the run alone', async () => {
    const { id } = await client.start(tasks.count, { to: 2, holdAt: 1 });
    const abort = new AbortController();
    const waiting = client.result(id, { signal: abort.signal });
    await site.reached(id, 'begin');
    abort.abort(new Error('Enough.'));
    await expect(waiting).rejects.toThrow('Enough.');
    site.open(id, 'go');
    expect(await client.result(id)).toEqual({ from: 0, to: 2 });
  });

  test("another app's workflow is no run", async () => {
    const workflowId = `foreign-${Date.now()}`;
    await client.temporal.workflow.start('echo', { workflowId, taskQueue: 'another-app' });
    for (const call of [client.get, client.result, client.cancel, client.retry]) {
      await expect(call(workflowId)).rejects.toMatchObject({ code: 'run_not_found' });
    }
  });
});

describe('the temporal CLI', () => {
  test('starts a run with its input alone, and reads the result as plain JSON', async () => {
    const execute = ['workflow', 'execute', '--type', 'greet', '--task-queue', site.settings.taskQueue, '-o', 'json'];
    const printed = await site.temporal(...execute, '--input', '{"name":"Bo","times":2}');
    expect(JSON.parse(printed).result).toEqual({ text: 'Hello BoHello Bo' });

    const id = `direct-${Date.now()}`;
    await site.temporal(...execute, '-w', id, '--input', '{}').catch(() => {});
    expect((await client.get(id)).error).toMatchObject({ code: 'invalid_input', issues: [{ path: 'name' }] });
  });

  test('queries progress, and cancels by signal', async () => {
    const { id } = await client.start(tasks.count, { to: 10, holdAt: 7 });
    const query = ['workflow', 'query', '-w', id, '--name', 'progress', '-o', 'json'];
    const progress = async () => JSON.parse(await site.temporal(...query)).queryResult[0];
    await until(async () => (await progress()).done);
    expect(await progress()).toMatchObject({ done: 7, total: 10 });
    await site.temporal('workflow', 'signal', '-w', id, '--name', 'cancel');
    expect(await site.ended(id)).toMatchObject({
      status: 'canceled',
      error: { code: 'canceled' },
      progress: { done: 7 },
    });
    expect(site.effects(id, 'aborted')).toMatchObject([{ code: 'canceled' }]);
    expect((await client.temporal.workflow.getHandle(id).describe()).status.name).toBe('CANCELLED');
  });
});
