import { beforeAll, describe, expect, test } from '@jest/globals';
import { meteredWakeMs } from '../../dist/contract/flow/metered-wake.js';
import { freePort } from '../../dist/local/server/ports.js';
import { counts, emits, waitsAlone, waitsIsolated, waitsOnce } from '../apps/metered/activities/steps.js';
import { callsChild, hasSibling, holds, pacedCalls, polls, races } from '../apps/metered/workflows/operations.js';
import { failedTasksIn } from '../processes/failed-tasks.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { poll, until } from '../support/until.js';

const newSite = sitesOfThisFile();
/** On a stock server only the response to a heartbeat brings a cancel. */
const stockSite = () => newSite({ app: 'test/apps/metered', address: servers.stock });
const HOURLY = { metered: true, heartbeatInterval: '1h' };

describe('a step that sends a heartbeat only once an hour', () => {
  let site: Site;
  beforeAll(async () => {
    site = await stockSite();
    await site.startWorker({}, { OUTLAST_METERED: 'true', OUTLAST_HEARTBEAT_INTERVAL: '1h' });
  });
  const activityIn = (id: string) => ({ workflowId: id, activityId: '1' });
  const cancel = (id: string) => site.client.cancel(id);
  const endOther = (id: string) => site.open(id, 'end');

  test.concurrent.each([
    ['a cancel', waitsAlone, cancel, 'canceled'],
    ['a cancel, in a process of its own', waitsIsolated, cancel, 'canceled'],
    ['a terminate', waitsAlone, (id) => site.client.terminate(id), 'worker_lost'],
    ['a lost race', races, endOther, 'canceled'],
    ['a failed sibling', hasSibling, endOther, 'canceled'],
    [
      'Temporal giving the attempt up',
      waitsAlone,
      (id) => site.client.temporal.activity.complete(activityIn(id), {}),
      'worker_lost',
    ],
    [
      'a pause in Temporal',
      waitsAlone,
      (id) => site.temporal('activity', 'pause', '--workflow-id', id, '--activity-id', '1'),
      'paused_in_temporal',
    ],
  ])('is aborted by %s', async (_, operation, act, code) => {
    const { id } = await site.client.start(operation);
    await site.reached(id, 'began');
    await act(id);
    expect(await site.reached(id, 'aborted')).toMatchObject({ code });
  });

  test.concurrent('is aborted by its deadline', async () => {
    const id = await site.startInTimeFor('began', waitsAlone);
    expect(await site.reached(id, 'aborted')).toMatchObject({ code: 'canceled' });
    expect((await site.ended(id)).error.code).toBe('deadline_exceeded');
  });

  test.concurrent("is aborted by a cancel of its run's parent", async () => {
    const { id } = await site.client.start(callsChild);
    const { run: child } = await until(() => site.allEffects().find(({ run }) => run.startsWith(`${id}~`)));
    await cancel(id);
    expect(await site.reached(child, 'aborted')).toMatchObject({ code: 'canceled' });
  });
});

test.concurrent(
  'a poll and a rate limit need no heartbeat, and the limit holds beside an unmetered worker',
  async () => {
    const site = await stockSite();
    const { client } = site;
    const metricsPort = await freePort();
    // Few slots, so that most items are postponed.
    await site.startWorker({ ...HOURLY, metricsPort, concurrency: 16 });
    const shortestSpanOf = async (count: number) => {
      const times = (await client.result((await client.start(pacedCalls, count)).id)).sort();
      expect(times).toHaveLength(count);
      return Math.min(...times.slice(10).map((at, index) => at - times[index]));
    };

    const polling = await client.start(polls);
    expect(await shortestSpanOf(30)).toBeGreaterThanOrEqual(1000);
    // A look that left no record would count as a crash, which fails a step with retry: false.
    expect(await client.result(polling.id)).toEqual({ calls: 3, attempt: 1 });
    const metrics = await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text();
    expect(metrics).toContain('operation="RespondActivityTaskCompleted"');
    expect(metrics).not.toContain('operation="RecordActivityTaskHeartbeat"');

    await site.startWorker({ concurrency: 16 });
    expect(await shortestSpanOf(30)).toBeGreaterThanOrEqual(1000);
  },
);

test.concurrent('a drain loses no checkpoint, and a step that a crash has hit saves its next at once', async () => {
  const site = await stockSite();
  const { client } = site;
  const drained = await site.startWorker({ ...HOURLY, drain: 0 });
  const { id } = await client.start(counts);
  await site.reached(id, 'saved');
  await drained.kill('SIGTERM');

  const killed = await site.startWorker(HOURLY);
  expect(await site.reached(id, 'saved', 2)).toMatchObject({ found: 1 });
  const once = await client.start(waitsOnce);
  await site.reached(once.id, 'began');
  await killed.kill();

  await site.startWorker(HOURLY);
  expect(await site.reached(id, 'saved', 3)).toMatchObject({ found: 1 });
  await site.runWhere(id, (run) => run.progress?.done === 2);
  await expect(client.result(once.id)).rejects.toMatchObject({ code: 'worker_lost' });
  expect(site.effects(once.id, 'began')).toHaveLength(1);
});

test.concurrent('a waiting lane sleeps for minutes, still frees a slot at once, and follows its workers', async () => {
  const site = await stockSite();
  const { client } = site;
  const admitted = (id: string) => site.runWhere(id, (run) => run.status !== 'queued');
  const worker = await site.startWorker({ metered: true, heartbeatInterval: '2s' });
  const ids: string[] = [];
  for (let count = 0; count < 3; count++) ids.push((await client.start(holds)).id);
  const laneId = `outlast/${site.settings.taskQueue}/concurrency/holds`;
  const msOf = ({ seconds, nanos }) => Number(seconds) * 1000 + Math.floor(nanos / 1e6);
  const events = async () => (await site.history(laneId)).events;

  // The timer after the first look ends at the lane's next wake-up, apart from the time that its workflow task took.
  const timer = await poll(async () => {
    const all = await events();
    const looked = all.findIndex((event) => event.markerRecordedEventAttributes);
    return looked > 0 && all.slice(looked).find((event) => event.timerStartedEventAttributes);
  });
  const firesMs = msOf(timer.eventTime) + msOf(timer.timerStartedEventAttributes.startToFireTimeout);
  const laneStartedMs = msOf((await events())[0].eventTime);
  expect(firesMs - meteredWakeMs(firesMs - 10_000, laneStartedMs)).toBeGreaterThanOrEqual(-5);

  await client.terminate(ids[0]);
  await admitted(ids[1]);

  // The same worker shows that a periodic heartbeat carries a stored checkpoint.
  const emitting = await client.start(emits);
  await site.runWhere(emitting.id, (run) => run.progress?.message === 'saved');
  await worker.kill();
  await site.startWorker();
  await client.result(emitting.id);
  const streamed = [];
  for await (const event of client.stream(emitting.id)) streamed.push(event);
  expect(streamed).toMatchObject([{ value: 'kept' }, { value: 'last' }]);

  // An unmetered worker has replayed the lane, which a new start wakes to find a holder that left no word.
  await client.temporal.workflow.getHandle(ids[1]).terminate();
  await client.start(holds);
  await admitted(ids[2]);
  const failures = failedTasksIn(await events());
  expect(failures).toEqual([]);
});
