import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from '@jest/globals';
import { startEmbedded } from '../../dist/local/embedded.js';
import * as tasks from '../apps/core/activities/tasks.js';
import * as operations from '../apps/core/workflows/operations.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const app = 'test/apps/core';
let site: Site;
afterEach(() => site.close());

test('a worker that is restarted after kill -9 resumes each step at once, from its checkpoint', async () => {
  site = await openSite({ app });
  const { client } = site;
  const first = await site.startWorker();
  const counting = await client.start(tasks.count, { to: 10, holdAt: 6 });
  const stepping = await client.start(operations.threeSteps);
  const once = await client.start(tasks.once);
  const locals = await client.start(operations.parallelLocals);
  await site.runWhere(counting.id, (run) => run.progress?.done === 6);
  await Promise.all([
    site.reached(stepping.id, 'second'),
    site.reached(once.id, 'begin'),
    site.reached(locals.id, 'end'),
  ]);
  await first.kill();

  expect(await client.get(counting.id)).toMatchObject({ status: 'running', progress: { done: 6 } });
  const waiting = await client.start(tasks.echo, 1);
  expect((await client.get(waiting.id)).status).toBe('queued');

  const second = await site.startWorker();
  await site.reached(counting.id, 'begin', 2);
  // Not "stopped answering": that is what the heartbeat timeout would have said.
  expect((await client.get(counting.id)).steps[0].lastError.message).toBe('The worker that ran the step died.');
  await second.printed(/Resuming \d steps of a worker that died/);
  site.open(counting.id, 'go');
  site.open(stepping.id, 'second');
  site.open(locals.id, 'end');

  // It allows one attempt, so the crash has used up none.
  expect(await client.result(counting.id)).toEqual({ from: 6, to: 10 });
  const [before, after] = site.effects(counting.id, 'begin');
  expect(after.key).toBe(before.key);
  await client.result(stepping.id);
  expect(site.effects(stepping.id).map(({ what }) => what)).toEqual(['first', 'second', 'second', 'third']);
  expect(await client.result(locals.id)).toBe(5);
  expect(await client.result(waiting.id)).toBe(1);
  await expect(client.result(once.id)).rejects.toMatchObject({ code: 'worker_lost' });
  expect(site.effects(once.id)).toHaveLength(1);
});

test("a new worker leaves a live worker's steps alone, even frozen, and takes over once they time out", async () => {
  site = await openSite({ app });
  const { client } = site;
  const first = await site.startWorker();
  const patient = await client.start(tasks.patient);
  const brief = await client.start(tasks.brief);
  await site.runWhere(brief.id, (run) => run.progress);
  await site.reached(patient.id, 'begin');
  first.signal('SIGSTOP');
  const second = await site.startWorker();

  expect(await site.reached(brief.id, 'begin', 2)).toMatchObject({ from: 'halfway', pid: second.pid });
  first.signal('SIGCONT');
  for (const { id } of [patient, brief]) site.open(id, 'go');
  expect(await client.result(brief.id)).toBe('done');
  await client.result(patient.id);
  expect(site.effects(patient.id).map(({ what, pid }) => [what, pid])).toEqual([
    ['begin', first.pid],
    ['end', first.pid],
  ]);
});

test('a worker that falls silent soon gets no more work, and when it wakes begins no recorded local step', async () => {
  site = await openSite({ app });
  const { client } = site;
  const first = await site.startWorker();
  const unhurried = await client.start(tasks.unhurried);
  await site.reached(unhurried.id, 'begin');
  first.signal('SIGSTOP');
  // Its first task goes to one of the silent worker's open polls, and waits there.
  const { id } = await client.start(operations.localFirst);
  const second = await site.startWorker();

  // A later attempt would mean that those polls were still open after the heartbeat timeout.
  expect(await site.reached(unhurried.id, 'begin', 2)).toMatchObject({ attempt: 2, pid: second.pid });
  await site.reached(id, 'end');
  await second.kill();
  first.signal('SIGCONT');
  await client.result((await client.start(operations.catches)).id);
  expect(site.effects(id, 'quick').map(({ pid }) => pid)).toEqual([second.pid]);
});

test('an outage of Temporal loses no run and repeats no step, and calls meanwhile say so', async () => {
  const scratch = await openSite();
  const data = join(scratch.folder, 'data');
  mkdirSync(data);
  let server = await startEmbedded({ data, port: 0, uiPort: false });
  try {
    site = await openSite({ app, address: server.address });
    const { client } = site;
    const worker = await site.startWorker();
    const runs = [await client.start(tasks.once), await client.start(tasks.once)];
    const [returns, goesOn] = runs.map(({ id }) => id);
    await Promise.all(runs.map(({ id }) => site.reached(id, 'begin')));
    const results = Promise.all(runs.map(({ id }) => client.result(id)));
    // A watch rides out an outage only once it has had a first answer.
    const watching = client.watch(goesOn)[Symbol.asyncIterator]();
    await watching.next();
    const watched = site.ended(goesOn);

    process.kill(server.pid, 'SIGKILL');
    await server.exited;
    const downMs = Date.now();
    site.open(returns, 'go');
    await expect(client.start(tasks.echo)).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining(server.address),
    });
    // Past the steps' heartbeat timeout, so that Temporal will hand both out again.
    await until(() => Date.now() - downMs > 3000);
    // Else a heartbeat may reach the new server before it has noticed the timeout.
    worker.signal('SIGSTOP');
    server = await startEmbedded({ data, port: Number(server.address.split(':')[1]), uiPort: false });

    const pending = async (id) => (await client.temporal.workflow.getHandle(id).describe()).raw.pendingActivities[0];
    for (const { id } of runs) await until(async () => (await pending(id)).attempt > 1);
    worker.signal('SIGCONT');
    await until(async () => (await pending(goesOn)).lastStartedTime);
    site.open(goesOn, 'go');
    expect(await results).toEqual(['done', 'done']);
    expect((await watched).status).toBe('succeeded');
    expect(runs.map(({ id }) => site.effects(id).length)).toEqual([1, 1]);
  } finally {
    await server.stop();
    await scratch.close();
  }
});
