import { randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { createHandler } from 'outlast/http';
import { openSite, type Site } from '../support/site.js';
import { poll } from '../support/until.js';
import * as app from './app/workflows/operations.js';

let site: Site;
let client: Site['client'];
/** A client that knows no contract, as the command line may be, so that only the run can validate its answers. */
let stranger: Site['client'];

beforeAll(async () => {
  site = await openSite({ app: 'test/questions/app', operations: Object.values(app) });
  client = site.client;
  stranger = await connect(site.settings);
  await site.startWorker();
});
afterAll(async () => {
  await stranger.close();
  await site.close();
});

const WAIT_MS = 60_000;
const NOT_WAITING = { code: 'not_waiting' };
const start = async (operation, input?) => (await client.start(operation, input)).id;
const resultOf = (id) => client.result(id, { signal: AbortSignal.timeout(WAIT_MS) });
const resumed = async (id) => {
  await expect(resultOf(id)).rejects.toMatchObject({ message: expect.stringContaining('Broken') });
  return (await client.retry(id, { resume: true })).id;
};
const answer = (id, question, by, options = {}, through = client) =>
  through.signal(id, 'approve', { by }, { to: question.id, ...options });
const rawAnswer = (id, payload, ...more) => client.temporal.workflow.getHandle(id).signal('approve', payload, ...more);
const refunded = (id) => site.effects(id, 'refund').map(({ value }) => value);
/** Waits for an open question with this request. */
const asked = (id, request) =>
  poll(async () => (await client.questions(id)).find((question) => question.request === request), WAIT_MS);
const allAsked = (id, count) =>
  poll(() => client.questions(id).then((questions) => questions.length === count && questions), WAIT_MS);

describe('an answer', () => {
  test.concurrent('answers its own question, and a second click approves nothing', async () => {
    const id = await start(app.refunds, [{ cents: 5 }, 'second']);
    const { status, waitingFor } = await site.runWhere(id, (run) => run.waitingFor);
    expect(status).toBe('waiting');
    expect(waitingFor).toEqual([{ kind: 'signal', name: 'approve', id: expect.any(String), request: { cents: 5 } }]);
    expect(await client.questions(id)).toEqual(waitingFor);
    const [first] = waitingFor;
    expect((await answer(id, first, 'ann')).waitingFor ?? []).not.toContainEqual(first);

    const second = await asked(id, 'second');
    await expect(answer(id, first, 'ann')).rejects.toMatchObject(NOT_WAITING);
    await expect(answer(id, { id: 'q_unknown' }, 'ann')).rejects.toMatchObject(NOT_WAITING);
    await expect(client.signal(id, 'approve', { by: 'ann' })).rejects.toMatchObject(NOT_WAITING);
    await expect(client.signal(id, 'note', 'text', { to: second.id })).rejects.toMatchObject(NOT_WAITING);
    for (const to of ['', 7, null]) {
      await expect(answer(id, { id: to }, 'ann')).rejects.toMatchObject({ code: 'invalid_request' });
    }
    await rawAnswer(id, { by: 'again' }, { to: first.id });
    await rawAnswer(id, { by: 'unaddressed' });
    await answer(id, second, 'bob');
    expect(await resultOf(id)).toEqual(['@ann', '@bob']);
    await expect(answer(id, second, 'bob')).rejects.toMatchObject(NOT_WAITING);
    expect(await client.questions(id)).toEqual([]);
  });

  test.concurrent.each(['knows', 'does not know'])(
    'wins alone among many, if its client %s the contract',
    async (how) => {
      const id = await start(app.refunds, ['first', 'second']);
      const question = await asked(id, 'first');
      const names = ['a', 'b', 'c', 'd', 'e', 'f'];
      const through = how === 'knows' ? client : stranger;
      const outcomes = await Promise.allSettled(names.map((by) => answer(id, question, by, {}, through)));
      const winners = names.filter((_, index) => outcomes[index].status === 'fulfilled');
      expect(outcomes.flatMap(({ reason }) => reason?.code ?? [])).toEqual(Array(5).fill('not_waiting'));
      await answer(id, await asked(id, 'second'), 'last');
      expect(await resultOf(id)).toEqual([`@${winners[0]}`, '@last']);
    },
  );

  test.concurrent('that is invalid leaves the question open, and its key unused', async () => {
    const id = await start(app.refunds, ['only']);
    const question = await asked(id, 'only');
    const invalid = { code: 'invalid_input', issues: [{ path: 'by' }] };
    await rawAnswer(id, 'no object', { to: question.id });
    for (const through of [client, stranger, stranger]) {
      await expect(answer(id, question, 7, { idempotencyKey: 'k' }, through)).rejects.toMatchObject(invalid);
    }
    expect(await client.questions(id)).toEqual([question]);
    await answer(id, question, 'ann', { idempotencyKey: 'k' }, stranger);
    expect(await resultOf(id)).toEqual(['@ann']);
  });

  test.concurrent('that comes before any question is not kept for one', async () => {
    const id = await start(app.late);
    await site.reached(id, 'early');
    await client.signal(id, 'approve', { by: 'early' });
    site.open(id, 'early');
    await answer(id, await asked(id, 'late'), 'ann');
    expect(await resultOf(id)).toBe('@ann');
  });

  test.concurrent("can be sent with Temporal's own CLI", async () => {
    const id = await start(app.refunds, ['only']);
    const inputs = ['--input', '{"by":"cli"}', '--input', JSON.stringify({ to: (await asked(id, 'only')).id })];
    await site.temporal('workflow', 'signal', '--workflow-id', id, '--name', 'approve', ...inputs);
    expect(await resultOf(id)).toEqual(['@cli']);
  });

  test.concurrent(
    'reaches no later generation, and can be repeated with its key after the run has moved on',
    async () => {
      const id = await start(app.rounds, []);
      const questions = [];
      for (const by of ['a', 'b', 'c']) {
        const question = await asked(id, 'same');
        for (const earlier of questions) {
          await expect(answer(id, earlier, 'late')).rejects.toMatchObject(NOT_WAITING);
          await rawAnswer(id, { by: 'late' }, { to: earlier.id });
          await answer(id, earlier, 'repeat', { idempotencyKey: 'one key' });
        }
        questions.push(question);
        await Promise.all([1, 2].map(() => answer(id, question, by, { idempotencyKey: 'one key' })));
      }
      expect(await resultOf(id)).toEqual(['@a', '@b', '@c']);
      expect(new Set(questions.map((question) => question.id)).size).toBe(3);
      for (const question of questions) await answer(id, question, 'repeat', { idempotencyKey: 'one key' });
      await expect(answer(id, questions[2], 'c', { idempotencyKey: 'another' })).rejects.toMatchObject(NOT_WAITING);
    },
  );
});

describe('a question', () => {
  test.concurrent('is listed among many, though the status shows ten', async () => {
    const id = await start(app.together, { count: 25, pad: 3000 });
    const questions = await allAsked(id, 25);
    expect(questions.map(({ request }) => request)).toEqual(questions.map((_, n) => ({ n, pad: 'x'.repeat(3000) })));
    expect((await client.get(id)).waitingFor).toEqual(questions.slice(0, 10));
    const isEven = ({ request }) => request.n % 2 === 0;
    const answerAll = (some) => Promise.all(some.toReversed().map((each) => answer(id, each, `${each.request.n}`)));
    await answerAll(questions.filter(isEven));
    const rest = await client.questions(id);
    expect(rest).toEqual(questions.filter((question) => !isEven(question)));
    await answerAll(rest);
    expect(await resultOf(id)).toEqual(questions.map((_, n) => `@${n}`));
  });

  test.concurrent.each([
    [{ count: 1, pad: 16 * 1024 }, 'the limit is 16 KiB'],
    [{ count: 1001 }, 'at most 1000 open questions'],
  ])('is refused past a limit: %j', async (input, text) => {
    const error = { code: 'too_large', message: expect.stringContaining(text) };
    await expect(resultOf(await start(app.together, input))).rejects.toMatchObject(error);
  });

  test.concurrent.each([true, false])('cannot share its name with a waitFor (asks first: %s)', async (asksFirst) => {
    const error = { code: 'invalid_option', message: expect.stringContaining('both run.ask and run.waitFor') };
    await expect(resultOf(await start(app.mixes, asksFirst))).rejects.toMatchObject(error);
  });

  test.concurrent('is withdrawn when it loses a race, and opens again when it is awaited', async () => {
    const id = await start(app.reminds);
    const question = await asked(id, 'first');
    await client.signal(id, 'note', 'wins');
    await site.reached(id, 'between');
    expect(await client.questions(id)).toEqual([]);
    expect((await client.get(id)).waitingFor).toBeUndefined();
    await expect(answer(id, question, 'refused')).rejects.toMatchObject(NOT_WAITING);
    await rawAnswer(id, { by: 'dropped' }, { to: question.id });
    site.open(id, 'between');
    expect(await asked(id, 'first')).toEqual(question);
    await answer(id, question, 'ann');
    expect(await resultOf(id)).toBe('@ann');
  });

  test.concurrent('stays open during a reminder, if the race is over its .then', async () => {
    const id = await start(app.nags, 86_400_000);
    const question = await asked(id, 'once');
    await client.signal(id, 'note', 'remind');
    await site.reached(id, 'reminder');
    await answer(id, question, 'ann');
    site.open(id, 'reminder');
    expect(await resultOf(id)).toEqual({ by: '@ann' });
  });

  test.concurrent('that times out during a reminder fails the run only when it is awaited', async () => {
    const id = await start(app.nags, 500);
    await client.signal(id, 'note', 'remind');
    await site.reached(id, 'reminder');
    await site.runWhere(id, (run) => !run.waitingFor);
    site.open(id, 'reminder');
    await expect(resultOf(id)).rejects.toMatchObject({ code: 'wait_timeout' });
  });

  test.concurrent('ends with a cancel, and a rollback can ask another', async () => {
    const id = await start(app.rollsBack);
    const question = await asked(id, 'do');
    await client.cancel(id);
    await expect(answer(id, question, 'late')).rejects.toMatchObject(NOT_WAITING);
    await answer(id, await asked(id, 'undo'), 'ann');
    expect(await site.ended(id)).toMatchObject({ status: 'canceled' });
    expect(refunded(id)).toEqual([{ by: '@ann' }]);
  });

  test.concurrent('has a wait of its own in the timeline', async () => {
    const id = await start(app.together, { count: 11 });
    const questions = await allAsked(id, 11);
    await answer(id, questions[0], 'ann');
    await site.runWhere(id, (run) => run.waitingFor.length === 10);
    const handler = createHandler({ client, operations: [app.together], public: true });
    const { entries } = await (await handler(new Request(`http://localhost/runs/${id}/timeline`))).json();
    const waits = entries.filter(({ kind }) => kind === 'wait').map(({ status }) => status);
    expect(waits).toEqual(['ended', ...Array(10).fill('waiting')]);
  });
});

describe('a resumed run', () => {
  test.concurrent('keeps each answer for its own question, through two resumes', async () => {
    const key = randomUUID();
    const first = await start(app.twoFaults, { key });
    const old = await asked(first, 'same');
    await answer(first, old, 'a');
    await site.ended(first);
    site.open(`${key}-one`, 'repaired');

    const second = await resumed(first);
    const question = await asked(second, 'same');
    await expect(answer(second, old, 'stale')).rejects.toMatchObject(NOT_WAITING);
    await answer(second, question, 'b', {}, stranger);
    await site.ended(second);
    site.open(`${key}-two`, 'repaired');

    const third = await resumed(second);
    await answer(third, await asked(third, 'same'), 'c');
    expect(await resultOf(third)).toEqual(['@a', '@b', '@c']);
    expect([first, second, third].map(refunded)).toEqual([[['@a']], [['@a', '@b']], []]);
  });

  test.concurrent('gives no answer to a question whose request differs', async () => {
    const id = await start(app.twoFaults, { key: randomUUID(), stamped: true });
    await answer(id, await asked(id, id), 'a');
    const error = { code: 'cannot_resume', message: expect.stringContaining('asks a question') };
    await expect(resultOf(await resumed(id))).rejects.toMatchObject(error);
  });

  test.concurrent('asks again after a step that it has tried again', async () => {
    const key = randomUUID();
    const first = await start(app.skips, key);
    await answer(first, await asked(first, 'Skip it?'), 'nobody');
    await site.ended(first);
    site.open(`${key}-one`, 'repaired');
    const second = await resumed(first);
    await answer(second, await asked(second, 'Skip it?'), 'ann');
    expect(await resultOf(second)).toBe('done');
  });

  test.concurrent('times out where the failed run did', async () => {
    const key = randomUUID();
    const id = await start(app.escalates, key);
    const question = await asked(id, 'director');
    expect(Date.parse(question.until)).toBeGreaterThan(Date.now());
    await answer(id, question, 'dee');
    await site.ended(id);
    site.open(key, 'repaired');
    expect(await resultOf(await resumed(id))).toEqual(['wait_timeout', '@dee']);
  });
});
