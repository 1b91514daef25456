import { describe, expect, test } from '@jest/globals';
import * as harm from '../apps/everyday/activities/harm.js';
import { overlaps } from '../apps/everyday/workflows/harm.js';
import { isAlive } from '../support/process.js';
import { sitesOfThisFile } from '../support/site.js';
import { everydaySite } from './everyday.js';

const app = everydaySite();
const newSite = sitesOfThisFile();

describe('an error that a step leaves uncaught', () => {
  test.concurrent.each([
    ['a rejection', harm.strayInWorker, 'rejection'],
    ['a throw in a callback', harm.strayInWorker, 'callback'],
    ['a rejection in a local step', harm.strayLocal, 'rejection'],
    ['a rejection in an isolated step', harm.strayIsolated, 'rejection'],
  ])('fails only its own attempt, with its own message: %s', async (_, task, how) => {
    const beside = await app.start(harm.bystander);
    await app.site.reached(beside, 'begin');
    const id = await app.start(task, how);
    const run = await app.site.runWhere(id, (run) => run.finishedAt ?? !isAlive(app.worker.pid));
    expect(run.error).toEqual({ code: 'step_failed', message: 'analytics is down' });
    expect(app.site.effects(id)).toHaveLength(2);
    app.site.open(beside, 'go');
    expect(await app.site.client.result(beside)).toBe('unharmed');
    expect(app.site.effects(beside)).toHaveLength(1);
  });

  test.concurrent('in answer to its abort is logged, and harms nothing', async () => {
    const id = await app.start(harm.abortThrows);
    const run = await app.site.runWhere(id, (run) => run.finishedAt ?? !isAlive(app.worker.pid));
    expect(run.error.code).toBe('step_timeout');
    await app.worker.printed(new RegExp(`${id}.*nothing caught.*A listener threw`));
  });

  test.concurrent('after the step has returned is logged with its run, and harms nothing', async () => {
    const id = await app.start(harm.strayInWorker, 'late');
    await app.worker.printed(new RegExp(`${id}.*nothing caught.*analytics is down`));
    expect((await app.site.ended(id)).status).toBe('succeeded');
  });
});

test.concurrent.each([harm.exits, harm.exitsLocally])(
  'a step that ends its process ($name) ends two workers, and then only itself',
  async (task) => {
    const site = await newSite({ app: 'test/apps/everyday' });
    let worker = await site.startWorker();
    const beside = await Promise.all(
      [harm.bystander, harm.needsWorker].map(async (each) => (await site.client.start(each)).id),
    );
    for (const id of beside) await site.reached(id, 'begin');
    const { id } = await site.client.start(task);
    for (let deaths = 0; deaths < 2; deaths++) {
      expect(await worker.exited).toBe(3);
      worker = await site.startWorker();
    }
    const run = await site.runWhere(id, (run) => run.finishedAt ?? !isAlive(worker.pid));
    expect(run.error).toMatchObject({ code: 'worker_lost', message: expect.stringContaining('exited with code 3') });
    for (const id of beside) site.open(id, 'go');
    expect(await Promise.all(beside.map((id) => site.client.result(id)))).toEqual(['unharmed', 'unharmed']);

    // An uncaught error that is no step's still ends the worker, as Node would.
    await site.client.start(harm.arms);
    expect(await worker.exited).toBe(1);
    await worker.printed(/Not from a step/);
  },
);

describe('a step that ignores its timeout', () => {
  test.concurrent('has ended before its retry begins', async () => {
    const run = await app.endOf(harm.slowTwice);
    expect(app.site.effects(run.id).map(({ what }) => what)).toEqual(['begin', 'end', 'begin', 'end']);
    expect([run.error.code, run.rollbackErrors]).toEqual(['step_timeout', undefined]);
  });

  test.concurrent('holds the rollback up for 10 s, and is then reported', async () => {
    const run = await app.endOf(overlaps);
    const [aborted, undo] = app.site.effects(run.id);
    app.site.open(run.id, 'write');
    expect(undo.at - aborted.at).toBeGreaterThan(9900);
    expect(run.error.code).toBe('step_timeout');
    expect(run.rollbackErrors).toMatchObject([
      { code: 'step_timeout', message: expect.stringContaining('ignoresTimeout') },
    ]);
  });
});
