import { execFile } from 'node:child_process';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { isPaused } from 'outlast';
import { step } from 'outlast/activities';
import { connect } from 'outlast/remote';
import { documentedCalls } from '../http/documented.js';
import { expectProblem, serve } from '../http/serve.js';
import { failedTasksIn } from '../processes/failed-tasks.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';
import { held, limited, pages, remote } from './app/activities/steps.js';
import * as workflows from './app/workflows/operations.js';

const CLI = resolve('dist/cli/main.js');
const DOWN = { code: 'service_down', message: 'The service is <b>down</b>.', fix: 'Start it.' };
const operations = [held, limited, pages, ...Object.values(workflows)];
const newSite = sitesOfThisFile();
const closing = [];
let site: Site;
let client, worker, api;

beforeAll(async () => {
  site = await newSite({ app: 'test/pause/app', operations });
  ({ client } = site);
  api = await handler({ admin: true });
  worker = await site.startWorker();
});
afterAll(() => Promise.all(closing.map((each) => each.close())));

async function handler(options) {
  const served = await serve({ client, operations, ...options });
  closing.push(served);
  return served;
}

const start = async (operation, input?) => (await client.start(operation, input)).id;
const waiting = (id, more = (_run) => true) =>
  site.runWhere(id, (run) => run.status === 'waiting' && isPaused(run) && more(run));
const paused = async (operation, input?) => (await waiting(await start(operation, input))).id;
const failed = async () => (await site.ended(await start('unpaused'))).id;
const outlast = (...args: string[]) => promisify(execFile)(process.execPath, [CLI, ...args, '--url', api.url]);

async function finish(id, by = client) {
  site.open(id, 'up');
  expect(await by.resume(id)).toMatchObject({ id });
  return by.result(id);
}

describe('a step that has run out of attempts', () => {
  test.concurrent.each([
    ['remote', 'remote', 2],
    ['local', 'local', 2],
    ['isolated', 'isolated', 1],
    ['once', 'once', 1],
    ['polled', 'remote', 2],
  ])('%s: pauses its run, and is tried again with the same key', async (how, name, attempt) => {
    const id = await paused('order', how);
    const run = await client.get(id);
    expect(run.waitingFor[0]).toEqual({ kind: 'resume', name });
    expect(run.steps).toEqual([{ name, attempt, lastError: DOWN, paused: true }]);
    expect(run).not.toHaveProperty('error');
    await worker.printed(new RegExp(`The run is paused.*outlast resume ${id}|outlast resume ${id}.*The run is paused`));

    await client.resume(id);
    await waiting(id);
    expect(site.effects(id, 'send')).toHaveLength(attempt * 2);

    expect(await finish(id)).toBe('sent 1');
    expect(new Set(site.effects(id, 'send').map(({ key }) => key)).size).toBe(1);
    expect([site.effects(id, 'reserved').length, site.effects(id, 'undone').length]).toEqual([1, 0]);
  });

  test.concurrent('continues from its checkpoint, however often it pauses', async () => {
    const id = await paused(pages);
    await client.resume(id);
    await waiting(id);
    expect(await finish(id)).toBe('all pages');
    expect(site.effects(id, 'page').map(({ page }) => page)).toEqual([0, 1, 2, 2, 2, 2, 2, 3]);
  });

  test.concurrent("keeps the finished items of a map's batch", async () => {
    const id = await paused('rows');
    expect(await finish(id)).toEqual([0, 2, 4, 6, 8, 10, 12, 14, 16]);
    expect(site.effects(id, 'row').map(({ item }) => item)).toEqual([0, 1, 2, 3, 4, 4, 4, 5, 6, 7, 8]);
  });

  test.concurrent.each([
    ['once', 150, 1],
    ['local', 40, 2],
  ])('%s: %i calls all pause, ten are shown, and one resume covers them', async (how, count, attempts) => {
    const id = await start('many', { how, count });
    await site.reached(id, 'send', count * attempts);
    await until(async () => {
      const { events } = await site.history(id);
      const failures = events.filter(
        (event) => event.activityTaskFailedEventAttributes ?? event.markerRecordedEventAttributes?.failure,
      );
      const { pendingWorkflowTask } = (await client.temporal.workflow.getHandle(id).describe()).raw;
      return failures.length === count * attempts && !pendingWorkflowTask;
    });
    expect((await waiting(id)).steps).toHaveLength(10);
    expect(await finish(id)).toEqual(Array.from({ length: count }, (_, item) => `sent ${item}`));
    expect(site.effects(id, 'send')).toHaveLength(count * (attempts + 1));
  });

  test.concurrent('can be resumed while another step runs', async () => {
    const id = await start('beside');
    expect((await site.runWhere(id, isPaused)).status).toBe('running');
    site.open(id, 'go');
    expect(await finish(id)).toEqual(['sent 1', null]);
  });

  test.concurrent('is not shown after it has lost a race, until it is awaited again', async () => {
    const id = await paused('raced');
    await client.signal(id, 'go');
    await site.runWhere(id, (run) => !isPaused(run) && run.waitingFor);
    await expect(client.resume(id)).rejects.toMatchObject({ fix: expect.stringMatching(/^Use signal/) });
    await client.signal(id, 'go');
    await waiting(id);
    expect(await finish(id)).toBe('sent 1');
  });

  test.concurrent('keeps its place in a lane', async () => {
    const first = await paused(limited, 1);
    const second = await start(limited, 2);
    site.open(second, 'up');
    await site.runWhere(second, (run) => run.queuePosition === 1);
    await expect(client.resume(second)).rejects.toMatchObject({ message: expect.stringContaining('"queued"') });
    await finish(first);
    expect(await client.result(second)).toBe('sent 2');
  });

  test.concurrent.each(['remote', 'local', 'polled', 'shielded'])('%s: a cancel rolls its run back', async (how) => {
    const id = await paused('order', how);
    expect(isPaused(await client.cancel(id))).toBe(false);
    const run = await site.ended(id);
    expect(run).toMatchObject({ status: 'canceled', error: { code: 'canceled' } });
    expect(run).not.toHaveProperty('rollbackErrors');
    expect(site.effects(id, 'undone')).toHaveLength(1);
  });

  test.concurrent('the deadline rolls its run back', async () => {
    const id = await site.startInTimeFor('send', workflows.order, 'once');
    expect(await site.ended(id)).toMatchObject({ status: 'failed', error: { code: 'deadline_exceeded' } });
    expect(site.effects(id, 'undone')).toHaveLength(1);
  });
});

describe('a step does not pause', () => {
  test.concurrent.each([
    ['on an error with retry: false', 'declined', 'declined'],
    ['if another step calls it', 'outer', 'service_down'],
  ])('%s', async (_, how, code) => {
    expect(await site.ended(await start('order', how))).toMatchObject({ status: 'failed', error: { code } });
  });

  test.concurrent('in a map that collects errors', async () => {
    const outcomes = await client.result(await start('rows', 'collect'));
    expect(outcomes.filter(({ ok }) => !ok)).toEqual([{ ok: false, error: DOWN }]);
  });

  test.concurrent('in a rollback', async () => {
    const run = await site.ended(await start('bad-rollback'));
    expect(run).toMatchObject({ status: 'failed', error: { code: 'declined' }, rollbackErrors: [DOWN] });
    expect(site.effects(run.id, 'undone')).toHaveLength(1);
  });

  test('as a plain function, and any other value of the option is rejected', async () => {
    await expect(step({ onFailure: 'pause' }, () => Promise.reject(new Error('No.')))()).rejects.toThrow('No.');
    expect(() => step({ onFailure: 'wait' }, remote)).toThrow(/"onFailure" of step\(\) is "wait"/);
  });
});

describe('a paused descendant', () => {
  test.concurrent('shows in each ancestor, and is resumed through any of them', async () => {
    const id = await start('grandparent');
    await waiting(`${id}~1`, (run) => run.steps.length === 2);
    expect((await waiting(id)).steps).toEqual([
      { name: 'pages', attempt: 2, lastError: DOWN, paused: true, runId: expect.stringMatching(/~1~[12]$/) },
    ]);
    await client.resume(id);
    for (const child of [1, 2]) await site.reached(`${id}~1~${child}`, 'page', 6);
    await waiting(`${id}~1`, (run) => run.steps.length === 2);

    site.open(id, 'up');
    await client.resume(`${id}~1~1`);
    await waiting(id, (run) => run.steps[0].runId === `${id}~1~2`);
    expect(await finish(id)).toEqual(['all pages', 'all pages']);
  });

  test.concurrent('leaves its parent running while another child runs, and is forgotten once it ends', async () => {
    const id = await start('mixed');
    expect((await site.runWhere(id, isPaused)).status).toBe('running');
    site.open(`${id}~2`, 'go');
    await waiting(id);
    await client.terminate(`${id}~1`);
    const run = await site.runWhere(id, ({ waitingFor }) => waitingFor?.some(({ kind }) => kind === 'signal'));
    expect(isPaused(run)).toBe(false);
  });
});

describe('a run that continues', () => {
  test.concurrent('remembers the keys of its resumes, and its timeline names the generation', async () => {
    const id = await paused('endless');
    site.open(id, 'up');
    await client.resume(id, { idempotencyKey: 'click' });
    await until(async () => (await api.get(`/runs/${id}/timeline`)).body.generation === 3);
    expect(await client.resume(id, { idempotencyKey: 'click' })).toMatchObject({ id });
  });

  test.concurrent('takes the pause that it leaves behind from its parent', async () => {
    const id = await paused('endless-parent');
    await client.signal(`${id}~1`, 'go');
    expect((await site.runWhere(id, (run) => !isPaused(run))).status).toBe('running');
  });
});

describe('resume', () => {
  test.concurrent('takes effect once for a key, and once for a pause', async () => {
    const id = await paused('order', 'once');
    const overHttp = await connect({ url: api.url });
    await overHttp.resume(id, { idempotencyKey: 'click' });
    await waiting(id);
    expect(isPaused(await overHttp.resume(id, { idempotencyKey: 'click' }))).toBe(true);
    // What a second click sends, if it read the status before the first click took effect.
    await client.temporal.workflow.getHandle(id).signal('outlast:resume', { v: 1, resumes: 0 });
    expect(isPaused(await client.get(id))).toBe(true);
    expect(await finish(id, overHttp)).toBe('sent 1');
    expect(await client.resume(id, { idempotencyKey: 'click' })).toMatchObject({ status: 'succeeded' });
    expect(site.effects(id, 'send')).toHaveLength(3);
  });

  test.concurrent('refuses any other run, with its status and the verb that fits', async () => {
    const refusal = (id) => api.post(`/runs/${id}/resume`);
    const id = await start(held);
    await site.runWhere(id, (run) => run.steps);
    expectProblem(await refusal(id), 409, 'cannot_resume', /"running".*Wait for it/);
    site.open(id, 'go');
    await site.ended(id);
    expectProblem(await refusal(id), 409, 'cannot_resume', /"succeeded".*Use start/);
    expectProblem(await refusal(await failed()), 409, 'cannot_resume', /"failed".*Use retry/);
    expectProblem(await refusal('nope'), 404, 'run_not_found');

    const stopped = await paused('order');
    expectProblem(await api.post(`/runs/${stopped}/retry`), 409, 'already_running', /"waiting".*resume/);
    await client.terminate(stopped);
    expectProblem(await refusal(stopped), 409, 'cannot_resume', /"canceled".*plain retry/);
  });

  test.concurrent("works from Temporal's CLI, where a signal that comes too early has no effect", async () => {
    const signal = (id) => site.temporal('workflow', 'signal', '--workflow-id', id, '--name', 'outlast:resume');
    const options = { workflowId: 'early', taskQueue: site.settings.taskQueue, args: ['once'] };
    await client.temporal.workflow.signalWithStart('order', { ...options, signal: 'outlast:resume' });
    await waiting('early');
    expect(site.effects('early', 'send')).toHaveLength(1);
    site.open('early', 'up');
    await signal('early');
    expect(await client.result('early')).toBe('sent 1');
  });

  test.concurrent('responds as OpenAPI says, and shows in the timeline', async () => {
    const { call } = await documentedCalls(api);
    const id = await paused('parent');
    await call('getRun', { id });
    expect((await call('getTimeline', { id })).entries).toContainEqual(
      expect.objectContaining({ waitsFor: 'resume', status: 'waiting', runId: expect.stringContaining(`${id}~`) }),
    );
    const own = await paused('order');
    site.open(own, 'up');
    await call('resumeRun', { id: own, headers: { 'idempotency-key': 'a' } });
    await client.result(own);
    expect((await call('getTimeline', { id: own })).entries.slice(1)).toMatchObject([
      { kind: 'step', name: 'remote', status: 'failed', error: DOWN },
      { kind: 'wait', name: 'remote', waitsFor: 'resume', status: 'ended' },
      { kind: 'signal', name: 'resume' },
      { kind: 'step', name: 'remote', status: 'succeeded' },
    ]);
  });

  test.concurrent('the command line says how to resume, and keeps waiting', async () => {
    const id = await paused('order');
    const [line, command] = ['remote is paused, after attempt 2: The service is <b>down</b>.', `outlast resume ${id}`];
    const following = ['watch', 'result'].map((verb) => site.startProcess([CLI, verb, id, '--url', api.url]));
    for (const each of following) await each.printed(new RegExp(`${line}\nTo resume it: ${command} --url`));
    expect((await outlast('status', id)).stdout).toMatch(new RegExp(`${line}\nto resume +${command}`));
    site.open(id, 'up');
    expect((await outlast('resume', id, '--watch')).stdout).toBe('"sent 1"\n');
    expect(await Promise.all(following.map(({ exited }) => exited))).toEqual([0, 0]);
  });
});

describe('a retry with resume', () => {
  test.concurrent('returns the same new run from every client, and repeats no finished step', async () => {
    const id = await failed();
    const { body } = await api.post(`/runs/${id}/retry`, { resume: true });
    expect(body).toMatchObject({ retryOf: id });
    for (const each of [client, await connect({ url: api.url })]) {
      expect((await each.retry(id, { resume: true })).id).toBe(body.id);
    }
    expect((await outlast('retry', id, '--resume')).stdout).toBe(`${body.id}\n`);
    await site.ended(body.id);
    expect(site.effects(body.id).map(({ what }) => what)).toEqual(['send']);
  });

  test.concurrent('gives a run that can pause in turn', async () => {
    const ended = await site.ended(await start('fails-then-pauses'));
    const { id } = await waiting((await client.retry(ended.id, { resume: true })).id);
    expect(await finish(id)).toBe('sent 1');
    expect(site.effects(id).map(({ what }) => what)).toEqual(['tried', 'send', 'send', 'send']);
    expect(new Set(site.effects(id, 'send').map(({ key }) => key)).size).toBe(1);
  });

  test.concurrent('continues from the checkpoint of a step that was paused until the deadline', async () => {
    const first = await site.startInTimeFor('stuck', pages);
    expect((await site.ended(first)).error.code).toBe('deadline_exceeded');
    const { id } = await waiting((await client.retry(first, { resume: true })).id);
    expect(await finish(id)).toBe('all pages');
    expect(site.effects(id, 'page').map(({ page }) => page)).toEqual([2, 2, 2, 3]);
  });

  test.concurrent('is never mistaken for a plain retry', async () => {
    const path = `/runs/${await failed()}/retry`;
    const mistakes = ['{resume:true}', 'resume=true', '{"resume":"true"}', '{"Resume":true}', '"resume"', '["resume"]'];
    for (const body of mistakes) expectProblem(await api.post(path, body), 400, 'invalid_request');
    expectProblem(await api.post(`${path}?resume=true`), 400, 'invalid_request', /Send the body/);

    const plain = [undefined, '{}', 'null', '{"resume":false}', '{"note":"resume later"}', 'anything else'];
    const runs = await Promise.all(plain.map(async (body) => (await api.post(path, body)).body.id));
    for (const id of runs) await site.reached(id, 'reserved');
    expect(new Set(runs).size).toBe(plain.length);
  });

  test.concurrent('and resume need the operator routes', async () => {
    const closed = await handler({});
    const [id, overHttp] = [await failed(), await connect({ url: closed.url })];
    const fix = expect.stringContaining('--admin');
    expectProblem(await closed.post(`/runs/${id}/retry`, { resume: true }), 403, 'forbidden', /--admin/);
    await expect(overHttp.retry(id, { resume: true })).rejects.toMatchObject({ code: 'forbidden', fix });
    await expect(overHttp.resume(id)).rejects.toMatchObject({ code: 'unknown_route', fix });
    expect(await overHttp.retry(id)).toMatchObject({ retryOf: id });
  });

  test.concurrent("and resume are the action `resume`, which a run's token does not allow", async () => {
    const authorize = (request, { action }) => request.headers.get('x-may')?.split(' ').includes(action) && 'ada';
    const guarded = await handler({ admin: true, authorize, secret: 's'.repeat(32) });
    const [stopped, ended] = await Promise.all([paused('order'), failed()]);
    const { links } = (await guarded.get(`/runs/${stopped}`, { 'x-may': 'read cancel' })).body;
    expectProblem(await guarded.post(links.cancel.replace('/cancel', '/resume')), 403, 'forbidden');

    const resume = (may) => guarded.post(`/runs/${stopped}/resume`, undefined, { 'x-may': may });
    const retry = (may) => guarded.post(`/runs/${ended}/retry`, { resume: true }, { 'x-may': may });
    for (const ask of [resume, retry]) expectProblem(await ask('read retry start'), 403, 'forbidden', /"resume"/);
    expectProblem(await retry('resume'), 403, 'forbidden', /"start"/);
    expect(Object.keys((await resume('resume')).body)).toEqual(['id', 'operation', 'status', 'createdAt', 'links']);
    const overHttp = await connect({ url: guarded.url, headers: { 'x-may': 'resume start' } });
    expect(await overHttp.retry(ended, { resume: true })).toMatchObject({ retryOf: ended });
  });
});

test.concurrent('a pause outlasts kill -9, and a deploy that fixes the step and changes the option', async () => {
  const deployed = await newSite({ address: servers.stock });
  const version = (name, { first, second, firstThrows }) =>
    writeApp(join(deployed.folder, name), {
      'activities/steps.ts': `
        import { step } from 'outlast/activities';
        import { effect } from ${JSON.stringify(resolve('test/support/effects.js'))};
        export const first = step({ retry: false, onFailure: '${first}' }, (_, ctx) => {
          effect(ctx, 'first');
          if (${firstThrows}) throw new Error('A bug.');
        });
        export const second = step({ retry: false, onFailure: '${second}' }, () => { throw new Error('No.'); });`,
      'workflows/all.ts': `
        import { operation } from 'outlast/workflows';
        import { first, second } from '../activities/steps.js';
        export const both = operation({ name: 'both' }, async () => {
          await second().catch(() => {});
          await first();
          await second();
        });`,
    });
  const { client: own } = deployed;
  await deployed.startWorker({ app: version('old', { first: 'pause', second: 'fail', firstThrows: true }) });
  const [{ id }, canceled] = await Promise.all([1, 2].map(() => own.start({ name: 'both' })));
  for (const each of [id, canceled.id]) await deployed.runWhere(each, isPaused);
  await deployed.killAll();

  // With no worker, two clicks that both see the pause are both stored.
  const clicks = await Promise.allSettled([own.resume(id), own.resume(id)]);
  expect(clicks).toContainEqual({ status: 'fulfilled', value: expect.objectContaining({ status: 'running' }) });
  await expect(own.resume(id)).rejects.toMatchObject({ code: 'cannot_resume' });
  await own.cancel(canceled.id);
  await expect(own.resume(canceled.id)).rejects.toMatchObject({ message: expect.stringContaining('"canceling"') });

  await deployed.startWorker({ app: version('new', { first: 'fail', second: 'pause', firstThrows: false }) });
  expect((await deployed.runWhere(id, isPaused)).waitingFor).toEqual([{ kind: 'resume', name: 'second' }]);
  expect(deployed.effects(id, 'first')).toHaveLength(2);
  expect((await deployed.ended(canceled.id)).status).toBe('canceled');
  expect(failedTasksIn((await deployed.history(id)).events)).toEqual([]);
});
