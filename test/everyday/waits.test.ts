import { describe, expect, test } from '@jest/globals';
import * as waits from '../apps/everyday/workflows/waits.js';
import { poll } from '../support/until.js';
import { everydaySite } from './everyday.js';

const app = everydaySite();
const signal = (id, name, payload?) => app.site.client.signal(id, name, payload);
const resultOf = (id) => app.site.client.result(id, { signal: AbortSignal.timeout(60_000) });
const RACERS = ['bare', 'timed', 'mapped', 'helper'];

describe.each(RACERS)('a %s wait that has lost a race', (racer) => {
  test.concurrent.each(['race', 'any'])('leaves the signal to the next wait, and is not listed (%s)', async (how) => {
    const id = await app.start(waits.reminders, { racer, how });
    app.site.open(id, 'remind');
    const inAnHour = (wait) => wait.kind === 'sleep' && Date.parse(wait.until) > Date.now() + 600_000;
    const { waitingFor } = await app.site.runWhere(id, (run) => run.waitingFor?.some(inAnHour));
    expect(waitingFor.map(({ kind }) => kind).sort()).toEqual(['signal', 'sleep']);
    await signal(id, 'approve', 'Ada');
    expect(await resultOf(id)).toEqual(['Ada', 'wait_timeout']);
  });

  test.concurrent('keeps a signal that comes between two races', async () => {
    const id = await app.start(waits.reminders, { racer });
    await app.site.reached(id, 'remind', 3);
    await app.site.client.temporal.workflow.getHandle(id).signal('approve', 'Ada');
    app.site.open(id, 'remind');
    expect(await resultOf(id)).toEqual(['Ada', 'wait_timeout']);
  });

  test.concurrent('to another signal loses none', async () => {
    const id = await app.start(waits.decisions, { racer, count: 6 });
    for (const [n, name] of ['approve', 'reject', 'reject'].entries()) await signal(id, name, `${n}`);
    app.site.open(id, 'before');
    await app.site.runWhere(id, (run) => run.waitingFor);
    for (const [n, name] of ['reject', 'approve', 'reject'].entries()) await signal(id, name, `${n + 3}`);
    expect(await resultOf(id)).toEqual(['0', '1', '2', '3', '4', '5']);
  });

  test.concurrent.each([waits.kept, waits.keptInLoop])(
    'gets its signal when it is used again ($name)',
    async (kept) => {
      for (const early of [true, false]) {
        const id = await app.start(kept, racer);
        await app.site.reached(id, 'between');
        if (early) await signal(id, 'approve', 'first');
        app.site.open(id, 'between');
        await app.site.runWhere(id, (run) => run.status === 'waiting');
        if (!early) await signal(id, 'approve', 'first');
        await signal(id, 'approve', 'second');
        expect(await resultOf(id)).toEqual(['first', 'second']);
      }
    },
  );
});

test.concurrent('two waits in Promise.all take two signals in order', async () => {
  const id = await app.start(waits.pair);
  expect((await app.site.runWhere(id, (run) => run.waitingFor)).waitingFor).toHaveLength(2);
  for (const by of ['first', 'second']) await signal(id, 'approve', by);
  expect(await resultOf(id)).toEqual(['first', 'second']);
});

test.concurrent('a wait that listens in the background takes its signal once, whatever races go on', async () => {
  const id = await app.start(waits.listener);
  await app.site.runWhere(id, (run) => run.waitingFor?.some(({ name }) => name === 'go'));
  await signal(id, 'approve', 'first');
  await signal(id, 'go');
  await signal(id, 'approve', 'second');
  expect(await resultOf(id)).toEqual(['first', 'second']);
});

test.concurrent('a wait in a Promise.all that has failed leaves the signal to the next', async () => {
  const id = await app.start(waits.failedBeside);
  await app.site.reached(id, 'between');
  await signal(id, 'approve', 'Ada');
  app.site.open(id, 'between');
  expect(await resultOf(id)).toBe('Ada');
});

test.concurrent('a cancel ends a run that has lost waits', async () => {
  const id = await app.start(waits.reminders, { racer: 'helper' });
  app.site.open(id, 'remind');
  await app.site.runWhere(id, (run) => app.site.effects(id).length === 3 && run.status === 'waiting');
  await app.site.client.cancel(id);
  const run = await app.site.ended(id);
  expect([run.status, run.rollbackErrors]).toEqual(['canceled', undefined]);
});

test.concurrent.each([-60_000, 500])(
  'a sleep takes a Date %d ms away, and a time that has passed is now',
  async (inMs) => {
    const { lateMs, codes } = await app.resultOf(waits.due, inMs);
    expect(lateMs).toBeGreaterThanOrEqual(0);
    expect(codes).toEqual(['wait_timeout', 'wait_timeout', 'invalid_option']);
  },
);

test('after a kill -9 lost waits replay, and a signal that came in time wins though its timer has fired too', async () => {
  const reminded = await Promise.all(RACERS.map((racer) => app.start(waits.reminders, { racer })));
  for (const id of reminded) await app.site.reached(id, 'remind', 3);
  const timed = await Promise.all(RACERS.map((racer) => app.start(waits.inTime, racer)));
  const runs = await Promise.all(timed.map((id) => app.site.runWhere(id, (run) => run.waitingFor)));
  await app.worker.kill();
  await Promise.all([...timed, ...reminded].map((id) => signal(id, 'approve', 'Ada')));
  const hasFired = async (id) => (await app.site.history(id)).events.some((event) => event.timerFiredEventAttributes);
  for (const { id } of runs) await poll(() => hasFired(id));
  for (const id of reminded) app.site.open(id, 'remind');
  await app.startWorker();
  expect(await Promise.all(timed.map(resultOf))).toEqual(RACERS.map(() => 'Ada'));
  expect(await Promise.all(reminded.map(resultOf))).toEqual(RACERS.map(() => ['Ada', 'wait_timeout']));
});
