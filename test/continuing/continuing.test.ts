import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { createHandler } from 'outlast/http';
import { skipTimeOfRuns } from '../../testing/temporal-internals/time-skipping.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import * as app from './app/workflows/operations.js';

let site: Site;
let client: Site['client'];

beforeAll(async () => {
  site = await openSite({ app: 'test/continuing/app' });
  client = site.client;
  await site.startWorker({
    publicUrl: 'http://localhost',
    webhookSecret: `whsec_${Buffer.alloc(24).toString('base64')}`,
  });
});
afterAll(() => site.close());

const start = async (operation, input?, options?) => (await client.start(operation, input, options)).id;
const resultOf = (id) => client.result(id, { signal: AbortSignal.timeout(100_000) });
const happened = (id) => site.effects(id).map(({ what }) => what);
const recorded = (id) => site.effects(id, 'record').map(({ value }) => value);
const upTo = (count) => Array.from({ length: count }, (_, n) => n);

describe.each(['continueWith', 'continueAsNew'])('with %s', (how) => {
  test.concurrent('a run is one run to its callers, and its keys and child ids stay unique', async () => {
    const heard = [];
    const receiver = createServer(async (request, response) => response.end(void heard.push(await json(request))));
    await once(receiver.listen(0, '127.0.0.1'), 'listening');
    const caller = await connect({ ...site.settings, webhookOrigins: ['loopback'] });
    try {
      const options = { idempotencyKey: how, webhook: `http://127.0.0.1:${receiver.address().port}/` };
      const { id } = await caller.start(app.rounds, { how }, options);
      const { createdAt } = await client.get(id);
      await site.reached(id, 'round');
      const seen = [];
      for await (const run of client.watch(id)) seen.push(run);
      for (const run of seen) {
        expect(run).toMatchObject({ createdAt, progress: { message: 'begun' } });
        expect(run.status).toBe(run === seen.at(-1) ? 'succeeded' : 'running');
      }
      const ids = [1, 2, 3].map((n) => `${id}~${n}`);
      expect(await resultOf(id)).toEqual(ids);
      expect(new Set([id, ...ids].flatMap((run) => site.effects(run).map(({ key }) => key))).size).toBe(6);

      expect(await caller.start(app.rounds, { how }, options)).toMatchObject({ id, createdAt, result: ids });
      await until(() => heard.length > 0);
      expect(heard).toMatchObject([{ type: 'run.succeeded', data: { id, createdAt, result: ids } }]);
      const rows = async () => (await client.list({ operation: 'rounds' })).runs.filter((run) => run.id === id);
      await until(async () => (await rows()).some((run) => run.finishedAt));
      expect(await rows()).toMatchObject([{ createdAt, status: 'succeeded' }]);
    } finally {
      receiver.close();
      await caller.close();
    }
  });

  test.concurrent('unread signals keep their order, are parsed once, and count once for each key', async () => {
    const id = await start(app.mailbox, { how, each: 2, total: 6 });
    await client.signal(id, 'remove', 'a', { idempotencyKey: 'a' });
    await client.temporal.workflow.getHandle(id).signal('add', 'b');
    await client.signal(id, 'remove', 'c');
    await client.signal(id, 'add', 'd', { idempotencyKey: 'd' });
    await client.signal(id, 'add', 'd', { idempotencyKey: 'd' });
    site.open(id, 'first');
    await site.reached(id, 'record', 3);
    await client.signal(id, 'remove', 'a', { idempotencyKey: 'a' });
    await client.signal(id, 'remove', 'e');
    await client.signal(id, 'add', 'f');
    expect(await resultOf(id)).toEqual(['-a', '+b', '-c', '+d', '-e', '+f']);
  });

  test.concurrent('a run keeps its place in a lane, whatever the key of its new input', async () => {
    const key = randomUUID();
    const [first, second] = [await start(app.limited, { how, key }), await start(app.limited, { how, key })];
    await site.reached(first, 'second');
    expect(await client.get(first)).toMatchObject({ status: 'running' });
    expect(await client.get(second)).toMatchObject({ status: 'queued', queuePosition: 1 });
    await client.terminate(first);
    await site.reached(second, 'second');
    site.open(second, 'second');
    expect(await resultOf(second)).toBe('done');
  });

  test.concurrent('a later start replaces a run that has continued', async () => {
    const key = randomUUID();
    const first = await start(app.replaced, { how, key });
    await site.reached(first, 'second');
    const second = await start(app.replaced, { how, key });
    expect(await site.ended(first)).toMatchObject({ status: 'canceled', supersededBy: second });
    expect(happened(first)).toEqual(['second', 'undo second']);
    site.open(second, 'second');
    expect(await resultOf(second)).toBe('done');
  });

  test.concurrent('a debounced run is not debounced again, and a singleton can still be joined', async () => {
    const key = randomUUID();
    const ids = [await start(app.debounced, { how, key }), await start(app.joined, { how, key })];
    for (const id of ids) await site.reached(id, 'second');
    expect(await start(app.joined, { how, key })).toBe(ids[1]);
    for (const id of ids) site.open(id, 'second');
    expect(await Promise.all(ids.map(resultOf))).toEqual(['done', 'done']);
  });
});

test.concurrent('between two generations a run is running, takes signals, and can be terminated', async () => {
  const [id, second] = [await start(app.heldBack), await start(app.heldBack)];
  const { createdAt } = await site.runWhere(id, (run) => run.status === 'waiting');
  await client.signal(id, 'add', 'a');
  await until(async () => (await site.history(id)).events.length === 1);
  const running = { id, operation: 'held-back', status: 'running', createdAt, progress: { done: 1 } };
  expect(await client.signal(id, 'add', 'b')).toEqual(running);
  await client.terminate(id);
  await site.runWhere(second, (run) => run.status === 'waiting');
});

test.concurrent('a flood of signals loses none, and repeats no local step', async () => {
  const id = await start(app.mailbox, { each: 50, total: 240 });
  site.open(id, 'first');
  const handle = client.temporal.workflow.getHandle(id);
  const senders = ['a', 'b', 'c'].map(async (sender) => {
    for (const n of upTo(80)) await (n % 10 ? client.signal(id, 'add', sender + n) : handle.signal('add', sender + n));
  });
  await Promise.all(senders);
  const seen = await resultOf(id);
  for (const sender of 'abc') {
    expect(seen.filter((text) => text[1] === sender)).toEqual(upTo(80).map((n) => `+${sender}${n}`));
  }
  expect(recorded(id)).toEqual([0, 50, 100, 150, 200]);
});

describe('while a run waits for its steps to stop, so that it can continue,', () => {
  async function draining() {
    const id = await start(app.listening, false);
    await site.reached(id, 'slow');
    site.open(id, 'first');
    await site.reached(id, 'aborted');
    return id;
  }

  test.concurrent('a signal is kept for the next generation', async () => {
    const id = await draining();
    await client.signal(id, 'add', 'late');
    site.open(id, 'slow');
    expect(await resultOf(id)).toBe('late');
    expect(happened(id).sort()).toEqual(['aborted', 'first', 'slow']);
  });

  test.concurrent('a cancel wins, and rolls it back', async () => {
    const id = await draining();
    await client.cancel(id, { reason: 'Enough.' });
    site.open(id, 'slow');
    await client.signal(id, 'add', 'undone');
    expect((await site.ended(id)).error).toEqual({ code: 'canceled', message: 'Enough.' });
    expect(happened(id)).toContain('undone');
  });
});

test.concurrent.each([
  ['cancel', 'canceled'],
  ['terminate', 'terminated'],
])('%s ends a run that does nothing but continue, whenever it lands', async (verb, code) => {
  const ends = upTo(6).map(async (reads) => {
    const id = await start(app.endless);
    for (let read = 0; read < reads * reads; read++) await client.get(id);
    await client[verb](id);
    return (await site.ended(id)).error.code;
  });
  expect(await Promise.all(ends)).toEqual(upTo(6).map(() => code));
});

test.concurrent('the deadline counts from the first start, and skipTime skips in every generation', async () => {
  const skipping = await connect(site.settings);
  skipTimeOfRuns(skipping);
  const { id } = await skipping.start(app.monthly, 0).finally(() => skipping.close());
  expect((await site.ended(id)).error.code).toBe('deadline_exceeded');
  expect(recorded(id)).toEqual([0, 1, 2, 3]);
});

describe('a parent whose child has continued', () => {
  async function family() {
    const id = await start(app.parent);
    await site.reached(`${id}~1`, 'second');
    return [id, `${id}~1`];
  }

  test.concurrent('gets its result', async () => {
    const [id, child] = await family();
    expect(await client.get(child)).toMatchObject({ parentId: id });
    site.open(child, 'second');
    expect(await resultOf(id)).toBe('done');
  });

  test.concurrent('cancels it', async () => {
    const [id, child] = await family();
    await client.cancel(id);
    await site.runWhere(id, (run) => run.status === 'canceled', 30_000);
    expect(happened(child)).toEqual(['second', 'undo second']);
  });

  test.concurrent('terminates it', async () => {
    const [id, child] = await family();
    await client.terminate(id);
    expect((await site.ended(child)).error.code).toBe('terminated');
  });
});

test.concurrent('a later generation can wait for the callbacks that an earlier one did not read', async () => {
  const handler = createHandler({ operations: [app.calledBack], client, public: true });
  const post = async (url, body) => expect((await handler(new Request(url, { method: 'POST', body }))).ok).toBe(true);
  const id = await start(app.calledBack);
  const [read, early, late] = (await site.reached(id, 'record')).value;
  await post(early, 'early');
  await post(read, 'read');
  await site.reached(id, 'last');
  await post(early, 'again');
  await post(late, 'late');
  expect(await resultOf(id)).toEqual({
    isNew: true,
    bodies: ['unknown_callback', 'early', 'late', 'unknown_callback'],
  });
});

test.concurrent('files and large values carry over', async () => {
  const id = await start(app.large);
  await client.signal(id, 'add', 's'.repeat(3_000_000));
  site.open(id, 'first');
  expect(await site.ended(id)).toMatchObject({
    result: ['kept', 3_000_000, 3_000_000],
    progress: { data: 'p'.repeat(5000) },
  });
});

test.concurrent.each([
  ['not returned', 'operation_failed', /returned something else/],
  ['in a loop', 'operation_failed', /called twice/],
  ['too large', 'too_large', /The input of run.continueWith is/],
])('continueWith that is %s fails the run, which rolls back', async (mistake, code, message) => {
  const id = await start(app.misused, mistake);
  expect((await site.ended(id)).error).toMatchObject({ code, message: expect.stringMatching(message) });
  expect(happened(id)).toEqual(['undone']);
});

test.concurrent('an invalid input fails the run, and a rollback cannot continue it', async () => {
  expect((await site.ended(await start(app.misused, 'invalid'))).error.code).toBe('invalid_input');
  expect(await site.ended(await start(app.misused, 'in a rollback'))).toMatchObject({
    error: { message: 'No.' },
    rollbackErrors: [{ message: expect.stringContaining('already ending') }],
  });
});

test.concurrent('finally runs and catch does not, and a retry starts from the newest input', async () => {
  const id = await start(app.guarded, 0);
  await site.ended(id);
  expect(happened(id)).toEqual(['finally', 'record', 'caught', 'finally']);
  const retried = await site.ended((await client.retry(id)).id);
  expect(happened(retried.id)).toEqual(['record', 'caught', 'finally']);
});

test.concurrent('a run that continues as another operation leaves its lane, and enters that of the other', async () => {
  const key = randomUUID();
  const [first, second] = [await start(app.handsOver, key), await start(app.handsOver, key)];
  await site.reached(first, 'second');
  await site.runWhere(second, (run) => run.operation === 'limited' && run.queuePosition === 1);
  for (const id of [first, second]) site.open(id, 'second');
  expect(await resultOf(second)).toBe('done');
});

test.concurrent(
  'a run that Temporal started, as a schedule does, continues, and its start can be repeated',
  async () => {
    const id = randomUUID();
    await client.temporal.workflow.start('plain', { workflowId: id, taskQueue: site.settings.taskQueue, args: [{}] });
    await site.reached(id, 'second');
    expect(await client.start(app.plain, {}, { id })).toMatchObject({ id, status: 'running' });
    site.open(id, 'second');
    expect(await resultOf(id)).toBe('done');
  },
);
