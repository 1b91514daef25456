import { expect, test } from '@jest/globals';
import { helperId } from '../../dist/contract/ids.js';
import { digestOf } from '../../dist/storage/hash.js';
import { monthly, paced } from '../apps/everyday/activities/standing.js';
import { polls } from '../apps/everyday/workflows/standing.js';
import { everydaySite, upTo } from './everyday.js';

const app = everydaySite();
const DAY_MS = 86_400_000;

test.concurrent('a step that a rate limit holds says so, and until when, also when it waits in Temporal', async () => {
  await app.resultOf(monthly);
  const ids = await Promise.all(upTo(3).map(() => app.start(monthly)));
  for (const id of ids) {
    const run = await app.site.runWhere(id, (run) => run.waitingFor, 30_000);
    expect(run).toMatchObject({ status: 'waiting', waitingFor: [{ kind: 'rate_limit', name: 'monthly' }] });
    expect(Date.parse(run.waitingFor[0].until) - Date.now()).toBeGreaterThan(29 * DAY_MS);
    await app.site.client.cancel(id);
    expect((await app.site.ended(id)).status).toBe('canceled');
  }
});

test.concurrent(
  'a step that cannot get a turn says why in its status and the log, and goes on once it can',
  async () => {
    const { taskQueue } = app.site.settings;
    const workflowId = helperId(taskQueue, 'rate', digestOf('step paced'));
    const squatter = await app.site.client.temporal.workflow.start('bystander', { workflowId, taskQueue });
    const id = await app.start(paced);
    const { steps } = await app.site.runWhere(id, (run) => run.steps?.[0].lastError, 30_000);
    expect(steps).toMatchObject([{ attempt: 1, lastError: { message: expect.stringContaining('rate limit') } }]);
    await app.worker.printed(new RegExp(`${id}.*cannot get a turn`));
    await squatter.terminate();
    expect(await app.site.client.result(id)).toBe('sent');
  },
);

test.concurrent('a poll outlives any number of lost attempts, if looks complete between them', async () => {
  const run = await app.endOf(polls, { step: 'oftenLost', every: 1 });
  expect(run.result).toBe('found');
  expect(app.site.effects(run.id, 'lost')).toHaveLength(12);
});

const inTemporal = (verb, id) => app.site.temporal('activity', verb, '--workflow-id', id, '--activity-id', '1');
const attemptOf = async (id) => (await app.site.client.get(id)).steps[0].attempt;

test.concurrent('a poll that is reset in Temporal reads as attempt 1, and goes on from its checkpoint', async () => {
  const id = await app.start(polls, { step: 'polled', every: '1h' });
  await app.site.runWhere(id, (run) => run.steps?.[0].nextAttemptAt);
  await inTemporal('reset', id);
  expect(await attemptOf(id)).toBe(1);
  expect(await app.site.reached(id, 'look', 2)).toMatchObject({ attempt: 1, looks: 2 });
});

test.concurrent('a step that is reset while it runs reads as attempt 1, and finishes', async () => {
  const id = await app.start(polls, { step: 'polled', every: 1 });
  await app.site.runWhere(id, (run) => run.progress);
  await inTemporal('reset', id);
  expect(await attemptOf(id)).toBe(1);
  app.site.open(id, 'go');
  expect(await app.site.client.result(id)).toBeGreaterThanOrEqual(13);
});

test.concurrent('a step that is paused in Temporal is aborted, and resumes from its checkpoint', async () => {
  const id = await app.start(polls, { step: 'polled', every: 1 });
  await app.site.runWhere(id, (run) => run.progress);
  await inTemporal('pause', id);
  expect(await app.site.reached(id, 'aborted')).toMatchObject({ code: 'paused_in_temporal' });
  await inTemporal('unpause', id);
  app.site.open(id, 'go');
  expect(await app.site.client.result(id)).toBe(14);
  expect(app.site.effects(id, 'look').at(-1).attempt).toBe(2);
});
