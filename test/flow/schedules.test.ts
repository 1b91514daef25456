import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { sitesOfThisFile } from '../support/site.js';
import { writeApp } from '../support/write-app.js';

const DAY_MS = 86_400_000;
const newSite = sitesOfThisFile();

/** A site that deploys tasks with schedules, and removes the schedules after `use`. */
async function withSchedules(use) {
  const site = await newSite();
  const idOf = (name) => `outlast/${site.settings.taskQueue}/schedule/${name}`;
  const handleOf = (name) => site.client.temporal.schedule.getHandle(idOf(name));
  const names = new Set(['last']);
  // Workers go through the schedules in order, and warn of this one since it is somebody else's.
  const action = { type: 'startWorkflow', workflowType: 'theirs', taskQueue: 'theirs' };
  await site.client.temporal.schedule.create({ scheduleId: idOf('last'), spec: {}, action });

  /** Starts a worker, and returns what it has warned of. */
  async function deploy(schedules) {
    const source = (all) =>
      Object.entries(all).reduce(
        (text, [name, schedule]) =>
          `${text}export const ${name} = task(${JSON.stringify({ name, schedule })}, () => {});`,
        "import { task } from 'outlast/activities';",
      );
    const files = { 'activities/a.ts': source(schedules), 'activities/z.ts': source({ last: { every: '9h' } }) };
    for (const name of Object.keys(schedules)) names.add(name);
    const worker = await site.startWorker({ app: writeApp(join(site.folder, 'app'), files) });
    await worker.printed(/this app did not make it.*\n/);
    await worker.kill();
    const lines = worker.output.split('\n').filter((line) => /"warn".*schedule/.test(line));
    return lines.slice(0, -1).map((line) => JSON.parse(line).message);
  }

  await use({ site, deploy, idOf, handleOf }).finally(() =>
    Promise.allSettled([...names].map((name) => handleOf(name).delete())),
  );
}

test.concurrent('a worker warns of each schedule that it changes, and of no other', () =>
  withSchedules(async ({ deploy, handleOf }) => {
    const first = {
      cron: { cron: '30 3 * * *' },
      every: { every: '9h' },
      input: { every: '9h', input: { token: 'old-secret' } },
      jitter: { every: '9h' },
      kept: { cron: '*/20 4 * * MON-FRI', timezone: 'asia/tokyo', input: { a: [1] } },
      kind: { cron: '@daily' },
    };
    expect(await deploy(first)).toEqual([]);
    await handleOf('kept').pause();
    await handleOf('jitter').update((schedule) => ({ ...schedule, spec: { ...schedule.spec, jitter: 5000 } }));

    const warnings = await deploy({
      ...first,
      cron: { cron: '*/15 5 * * 1-5', timezone: 'Asia/Tokyo' },
      every: { every: '8h' },
      input: { every: '9h', input: { token: 'new-secret' } },
      kind: { cron: '0 0 * * *' },
    });
    expect(warnings).toEqual([
      expect.stringMatching(/schedule\/cron.*from "30 3 \* \* \*" in UTC to "\*\/15 5 \* \* 1-5" in Asia\/Tokyo/),
      expect.stringMatching(/schedule\/every.*from every 9h to every 8h/),
      expect.stringMatching(/schedule\/input.*its input/),
      expect.stringMatching(/schedule\/jitter.*outside the code/),
    ]);
    expect(warnings.join()).not.toMatch(/secret/);
  }),
);

test.concurrent('a worker names the days on which Temporal will skip or repeat a tick as the clocks change', () =>
  withSchedules(async ({ site, deploy, idOf }) => {
    const daily = {
      a: { cron: '30 2 * * *', timezone: 'America/New_York' },
      b: { cron: '30 1 * * *', timezone: 'America/New_York' },
      c: { cron: '0 2 * * *', timezone: 'Europe/Berlin' },
      d: { cron: '0 3 * * *', timezone: 'Europe/Berlin' },
      e: { cron: '@daily', timezone: 'America/Santiago' },
      f: { cron: '15 2 * * *', timezone: 'Australia/Sydney' },
      j: { cron: '30 23 * * *', timezone: 'America/Santiago' },
      g: { cron: '30 2 * * *', timezone: 'Asia/Tokyo' },
    };
    const unharmed = {
      h: { cron: '30 * * * *', timezone: 'America/New_York' },
      i: { cron: '30 2 * * MON-FRI', timezone: 'America/New_York' },
    };
    const warnings = await deploy({ ...daily, ...unharmed });
    const about = (name) => warnings.filter((warning) => warning.includes(`${idOf(name)} `)).join();
    expect(about('a')).toMatch(/no tick on \d{4}-03-\d\d at 02:30/);
    expect(Object.keys(unharmed).map(about)).toEqual(['', '']);

    for (const [name, { timezone: timeZone }] of Object.entries(daily)) {
      const seconds = (days) => ({ seconds: Math.floor((Date.now() + days * DAY_MS) / 1000) });
      const request = { namespace: 'default', scheduleId: idOf(name), startTime: seconds(-3), endTime: seconds(369) };
      const listing = () => site.client.temporal.workflowService.listScheduleMatchingTimes(request);
      const dayOf = new Intl.DateTimeFormat('sv', { timeZone }).format;
      const ticks = (await listing()).startTime.map((time) => dayOf(Number(time.seconds) * 1000));
      for (let days = 2; days < 364; days++) {
        const day = new Date(Date.now() + days * DAY_MS).toISOString().slice(0, 10);
        const told = about(name).includes(`no tick on ${day}`)
          ? 0
          : about(name).includes(`two ticks on ${day}`)
            ? 2
            : 1;
        expect([name, day, told]).toEqual([name, day, ticks.filter((tick) => tick === day).length]);
      }
    }
  }),
);
