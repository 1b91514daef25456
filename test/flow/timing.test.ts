import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { isGrpcServiceError, ScheduleNotFoundError } from '@temporalio/client';
import { unpaced } from '../apps/flow/activities/paced.js';
import { vendorCalls } from '../apps/flow/workflows/all.js';
import { servers } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { poll, until } from '../support/until.js';
import { writeApp } from '../support/write-app.js';

const newSite = sitesOfThisFile();

test.concurrent.each(Object.entries(servers))(
  'on %s settings, a rate limit is strict over two workers and two steps, counts retries, and starves nothing',
  async (_, address) => {
    const site = await newSite({ app: 'test/apps/flow', address });
    await Promise.all([1, 2].map(() => site.startWorker({ concurrency: 6 })));
    const { id } = await site.client.start(vendorCalls);
    await site.reached(id, 'call');
    const other = await site.client.start(unpaced);
    await site.client.result(other.id);
    expect(await site.client.result(id)).toEqual([2, 1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1]);

    const times = site
      .effects(id, 'call')
      .map(({ at }) => at)
      .sort();
    expect(times).toHaveLength(12 + 3 + 2 + 8);
    expect(Math.min(...times.slice(5).map((at, index) => at - times[index]))).toBeGreaterThanOrEqual(1000);
    // With every slot held by a waiting step, it would have come after all but twelve of them.
    expect(site.effects(other.id)[0].at).toBeLessThan(times.at(-12));
  },
);

test.concurrent('schedules follow the code, stay paused, and leave alone what is not theirs', async () => {
  const site = await newSite();
  const { client, settings } = site;
  const app = join(site.folder, 'app');
  const deploy = (tasks) =>
    writeApp(app, {
      'activities/a.ts': `import { task } from 'outlast/activities';
        ${Object.entries(tasks)
          .map(
            ([name, schedule]) =>
              `export const ${name} = task({ name: '${name}', schedule: ${schedule}, concurrency: { limit: 1 } }, (input) => input);`,
          )
          .join('\n')}`,
    });
  const idOf = (name) => `outlast/${settings.taskQueue}/schedule/${name}`;
  const schedule = (name) => client.temporal.schedule.getHandle(idOf(name));
  // A busy server answers late for a schedule that ticks each second, which says nothing of whether it exists.
  const answerFor = (name) =>
    schedule(name)
      .describe()
      .then(
        (description) => ({ description }),
        (error) => {
          if (error instanceof ScheduleNotFoundError) return {};
          if (!isGrpcServiceError(error.cause)) throw error;
        },
      );
  const described = async (name) => (await until(() => answerFor(name))).description;
  for (const name of ['taken', 'foreign']) {
    await client.temporal.schedule.create({
      scheduleId: idOf(name),
      spec: { intervals: [{ every: '9h' }] },
      action: { type: 'startWorkflow', workflowType: 'theirs', taskQueue: 'theirs' },
    });
  }

  try {
    deploy({
      nightly: `{ cron: '30 3 * * MON-FRI', timezone: 'asia/tokyo' }`,
      refresh: `{ every: '1s', input: { fresh: true } }`,
      taken: `{ every: '1h' }`,
    });
    await (
      await site.startWorker({ app, exitWhenIdle: 0 })
    ).exited;
    const workers = await Promise.all([1, 2, 3, 4, 5].map(() => site.startWorker({ app })));
    await Promise.all(workers.map((worker) => worker.printed(/this app did not make it/)));
    expect(workers.filter(({ output }) => output.includes('"error"'))).toEqual([]);
    expect(await poll(() => client.latest('refresh').catch(() => {}))).toMatchObject({ result: { fresh: true } });
    expect((await described('nightly')).info.nextActionTimes[0].toISOString()).toMatch(/T18:30:00/);

    await schedule('nightly').pause();
    await site.killAll();
    deploy({ nightly: `{ cron: '0 5 * * *' }` });
    const warner = await site.startWorker({ app });
    await warner.printed(/schedule\/refresh is not in the code.*--prune-schedules/);
    const nightly = await poll(async () => {
      const now = await described('nightly');
      return now.spec.calendars[0].hour[0].start === 5 && now;
    });
    expect(nightly.state.paused).toBe(true);
    expect(await described('refresh')).toBeDefined();

    await (await site.startWorker({ app, pruneSchedules: true })).printed(/Removed the schedule .*refresh/);
    await poll(async () => !(await described('refresh')));
    for (const name of ['taken', 'foreign']) expect((await described(name)).action.workflowType).toBe('theirs');
  } finally {
    await Promise.allSettled(['refresh', 'nightly'].map((name) => schedule(name).delete()));
  }
});
