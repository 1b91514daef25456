import { once } from 'node:events';
import { createServer } from 'node:net';
import { describe, expect, test } from '@jest/globals';
import { failing, later, throttled, throttledLocally } from '../apps/everyday/activities/errors.js';
import { caught } from '../apps/everyday/workflows/errors.js';
import * as mistakes from '../apps/everyday/workflows/mistakes.js';
import { everydaySite } from './everyday.js';

const app = everydaySite();
const WAYS = ['remote', 'local', 'isolated', 'map', 'collect', 'child'];
const HOUR_MS = 3_600_000;

async function closedPort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

/** With the payloads as text. */
const historyText = async (id) =>
  JSON.stringify((await app.site.history(id)).events, (key, value) =>
    key === 'data' && typeof value === 'string' ? Buffer.from(value, 'base64').toString() : value,
  );

describe('the cause of a failed step', () => {
  test.concurrent.each(WAYS)('reaches the operation with its fields, but no credentials (%s)', async (through) => {
    const run = await app.endOf(caught, { through, how: 'card' });
    expect(run.result).toEqual({
      code: 'step_failed',
      message: 'Declined.',
      causes: [
        expect.objectContaining({
          name: 'CardError',
          message: 'Declined.',
          code: 'card_declined',
          status: 402,
          response: { status: 402, data: { reason: 'no_funds' } },
          url: 'http://***@localhost/pay?api_key=***&page=2',
        }),
        { name: 'Error', message: 'The bank said no.' },
      ],
    });
    const history = await historyText(run.id);
    expect(history).toContain('no_funds');
    expect(history.length).toBeLessThan(60_000);
    expect(history + JSON.stringify(await app.logOf(run.id))).not.toContain('SECRET');
  });

  test.concurrent('is in the log and the history, and callers see none of it', async () => {
    const run = await app.endOf(failing, { how: 'fetch', port: await closedPort() });
    expect(run.error).toEqual({ code: 'step_failed', message: 'fetch failed' });
    const lines = await app.logOf(run.id);
    expect(lines.map(({ message }) => message)).toHaveLength(3);
    for (const line of lines) expect(JSON.stringify(line)).toContain('ECONNREFUSED');
    const { events } = await app.site.history(run.id);
    expect(events.at(-1).workflowExecutionFailedEventAttributes.failure.cause.cause.message).toContain('ECONNREFUSED');
  });

  test.concurrent.each(['remote', 'isolated'])('can be a plain object (%s)', async (through) => {
    expect(await app.resultOf(caught, { through, how: 'object' })).toEqual({
      code: 'step_failed',
      message: 'An object was thrown: {"code":"E_PLAIN","status":418}',
      causes: [{ code: 'E_PLAIN', status: 418 }],
    });
  });
});

describe.each(WAYS)('through %s', (through) => {
  test.concurrent("Temporal's own non-retryable failure is tried once", async () => {
    const run = await app.endOf(caught, { through, how: 'final' });
    expect(run.result).toMatchObject({ code: 'no_stock', message: 'Never again.' });
    expect(app.site.allEffects().filter((effect) => effect.run.startsWith(run.id))).toHaveLength(1);
  });

  test.concurrent('a code that ends in Error is kept', async () => {
    expect((await app.resultOf(caught, { through })).code).toBe('PaymentError');
  });
});

describe('the next attempt is due', () => {
  const inAnHour = () => new Date(Date.now() + HOUR_MS);
  test.concurrent.each([
    ['as a header in seconds says', throttled, () => ({ header: '3600' }), 60],
    ['as a header with a date says', throttled, () => ({ header: inAnHour().toUTCString() }), 60],
    ['as a Date says', throttled, () => ({ date: inAnHour() }), 60],
    ['as a number of milliseconds says', throttled, () => ({ header: HOUR_MS }), 60],
    ['after the backoff, with no header', throttled, () => ({ header: null }), 10],
    ['after the backoff, with a header that makes no sense', throttled, () => ({ header: 'soon' }), 10],
    ["as Temporal's own failure says", later, () => ({}), 120],
    ['as a header says, for a local step', throttledLocally, () => ({}), 60],
  ])('%s', async (_, task, input, minutes) => {
    const id = await app.start(task, input());
    const run = await app.site.runWhere(id, (run) => run.finishedAt ?? run.steps?.[0].nextAttemptAt);
    expect((Date.parse(run.steps?.[0].nextAttemptAt) - Date.now()) / 60_000).toBeCloseTo(minutes - 0.3, 0);
  });
});

describe('a first mistake', () => {
  const warningsOf = async (id) =>
    (await app.logOf(id)).filter(({ level }) => level === 'warn').map(({ message }) => message);

  test.concurrent.each([
    ['last step', ['note']],
    ['forEach', ['note']],
    ['child', ['inner']],
    ['loser', []],
    ['map that loses', []],
    ['helper that loses', []],
    ['helper that loses, and then the last step', ['note']],
  ])('of leaving a call under way (%s) is a warning that names %j', async (how, names) => {
    const run = await app.endOf(mistakes.unawaited, how);
    expect(run.status).toBe('succeeded');
    expect(await warningsOf(run.id)).toEqual(names.map((name) => expect.stringMatching(`"${name}".*Await it`)));
  });

  test.concurrent('of calling fetch in a rollback gets the fix', async () => {
    const { rollbackErrors } = await app.endOf(mistakes.fetchesInRollback);
    expect(rollbackErrors).toMatchObject([
      { message: 'fetch is not defined', fix: expect.stringContaining('to a step') },
    ]);
  });

  test.concurrent('of cleaning up in finally is a warning that points to onRollback', async () => {
    const id = await app.start(mistakes.cleansUp);
    await app.site.reached(id, 'work');
    await app.site.client.cancel(id);
    await app.site.ended(id);
    expect(await warningsOf(id)).toEqual([expect.stringMatching(/"note" was not run.*run\.onRollback/)]);
  });

  test.concurrent.each([true, false])(
    'of two arguments (%j) is one warning, and ids.map(step) is none',
    async (two) => {
      const run = await app.endOf(mistakes.twoArguments, two);
      expect(await warningsOf(run.id)).toEqual(two ? [expect.stringMatching(/"add".*more than one argument/)] : []);
    },
  );
});

test.concurrent.each(['null', 'map'])("a step's progress shows again after the run's own (%s)", async (how) => {
  const id = await app.start(mistakes.handsBack, how);
  if (how === 'null') {
    expect((await app.site.runWhere(id, (run) => run.steps?.[0].progress)).progress).toEqual({ message: 'own' });
    app.site.open(id, 'first');
  }
  const run = await app.site.runWhere(
    id,
    (run) => run.finishedAt ?? run.steps?.[0].progress?.message.endsWith('second'),
  );
  expect(run.progress).toEqual({ message: 'holding second' });
});
