import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { externalStep } from 'outlast/activities';
import { createTestApp } from 'outlast/testing';
import { Snapshot } from '../../contract/values/pack.js';
import { notPlainJson } from '../../contract/values/plain-json.js';
import { serve } from '../http/serve.js';
import { servers } from '../support/servers.js';
import { type Site, sitesOfThisFile } from '../support/site.js';
import { poll } from '../support/until.js';
import { echo, PYTHON_QUEUE } from './app/activities/python.js';
import * as workflows from './app/workflows/operations.js';
import { startPythonWorker } from './python.js';

const APP = 'test/queues/app';
const operations = Object.values(workflows);
const newSite = sitesOfThisFile();
let site: Site;
let client, api, stopPython;

beforeAll(async () => {
  site = await newSite({ app: APP, operations, address: servers.stock });
  ({ client } = site);
  api = await serve({ client, operations, admin: true });
  await Promise.all([
    site.startWorker(),
    startPythonWorker(PYTHON_QUEUE, site.env).then((stop) => (stopPython = stop)),
  ]);
});
afterAll(() => Promise.all([stopPython?.(), api?.close()]));

const start = async (operation, input?) => (await client.start(operation, input)).id;
const call = (step, argument?) => start('call', { step, argument });
const outcome = async (starting) => site.ended(await starting);
const timeline = async (id) => (await (await fetch(`${api.url}/runs/${id}/timeline`)).json()).entries;

describe('an activity in Python', () => {
  test.concurrent('gets one argument or none, and its bare result comes back', async () => {
    const argument = { result: [1, 'é', null], text: 'x'.repeat(100_000) };
    expect(await client.result(await call('echo', argument))).toEqual(argument);
    expect(await client.result(await call('noArgument'))).toBe('called');
  });

  test.concurrent('is retried by Temporal as often as its options say', async () => {
    expect(await client.result(await call('flaky', { failures: 2 }))).toBe(3);
    const { id, error } = await outcome(call('flaky', { failures: 9 }));
    expect(error).toEqual({ code: 'step_failed', message: "KeyError: 'model'" });
    expect(site.effects(id)).toHaveLength(3);
    const [entry] = await timeline(id);
    expect(entry).toMatchObject({ kind: 'step', name: 'flaky', status: 'failed', attempts: 3, error });
    expect(entry.attemptsAtMost).toBeUndefined();
  });

  test.concurrent.each([
    ['decline', 'card_declined', /^No funds\.$/],
    ['nan', 'invalid_value', /result of the external step "nan" is not JSON/],
    ['slow', 'step_timeout', /"slow" did not finish within its timeout/],
    ['silent', 'worker_lost', /"silent" sent no heartbeat/],
    ['missing', 'step_failed', /missing.* is not registered/],
  ])('%s: fails with %s', async (step, code, message) => {
    const { id, error } = await outcome(call(step));
    expect(error).toMatchObject({ code, message: expect.stringMatching(message) });
    expect(await timeline(id)).toMatchObject([{ name: step }]);
  });

  test.concurrent("leaves its failure's details in the error's cause", async () => {
    expect(await client.result(await start('cause'))).toMatchObject({ type: 'card_declined', details: [{ fix: 7 }] });
  });

  test.concurrent('shows its last error between attempts, and can be canceled there', async () => {
    const id = await call('patient');
    const lastError = { code: 'not_yet', message: 'Not yet.' };
    const { steps } = await site.runWhere(id, (run) => run.steps?.[0].lastError);
    expect(steps).toEqual([{ name: 'patient', attempt: 2, lastError, nextAttemptAt: expect.any(String) }]);
    expect(await timeline(id)).toMatchObject([{ status: 'retrying', lastError }]);
    await client.cancel(id);
    expect(await site.ended(id)).toMatchObject({ status: 'canceled' });
  });

  test.concurrent('hears a cancel through its heartbeats, and has stopped before the rollback begins', async () => {
    const id = await call('beating');
    const handle = client.temporal.workflow.getHandle(id);
    await site.runWhere(id, () => site.effects(id).length > 0);
    await poll(async () => (await handle.describe()).raw.pendingActivities[0].heartbeatDetails);
    expect((await client.get(id)).steps).toEqual([{ name: 'beating', attempt: 1 }]);
    await client.cancel(id);
    expect(await site.ended(id)).toMatchObject({ status: 'canceled' });
    expect(site.effects(id).map(({ what }) => what)).toEqual(['beating', 'stopped', 'echo undone']);
  });

  test.concurrent('without heartbeats is left running by a cancel, and the run says so', async () => {
    const id = await call('deaf');
    await site.reached(id, 'deaf');
    await client.cancel(id);
    const rollbackErrors = [{ message: expect.stringContaining('"deaf"'), fix: expect.stringContaining('heartbeats') }];
    expect(await site.ended(id)).toMatchObject({ status: 'canceled', rollbackErrors });
  });

  test.concurrent('can be mapped over, one item to a call', async () => {
    const items = Array.from({ length: 30 }, (_, index) => index);
    expect(await client.result(await start('mapped', { step: 'echo', items }))).toEqual(items);
    const input = { step: 'flaky', items: [{ failures: 0 }, { failures: 9 }], options: { onError: 'collect' } };
    expect(await client.result(await start('mapped', input))).toEqual([
      { ok: true, value: 1 },
      { ok: false, error: { code: 'step_failed', message: "KeyError: 'model'" } },
    ]);
  });

  test.concurrent('takes many large arguments at once', async () => {
    expect(await client.result(await start('bulky'))).toEqual(Array(20).fill(1));
  });

  test.concurrent('is not called again when its run is resumed', async () => {
    const failed = await outcome(start('pipeline'));
    expect(failed.error.message).toBe('RuntimeError: The service is down.');
    site.open('python', 'up');
    const { id } = await client.retry(failed.id, { resume: true });
    expect(await client.result(id)).toEqual([['a', 'b'], 'card_declined', 'invalid_value', 'c', 'up']);
    expect(site.effects(id)).toEqual([]);
  });
});

test.concurrent('a call that cannot work throws, and nothing is sent', async () => {
  const id = await start('misused');
  expect(await client.result(id)).toEqual([
    'invalid_value: The argument of the external step "echo" is not plain JSON, because of the Date at "user.born".',
    'too_large: The argument of the external step "echo" is 300002 bytes as JSON; the limit is 256 KiB.',
    'invalid_option: run.poll cannot poll the external step "echo".',
    'invalid_option: run.map cannot batch an external step.',
  ]);
  expect(site.effects(id)).toEqual([]);
  await expect(echo(1)).rejects.toThrow(/outside an operation/);
});

test.concurrent('no_worker names a task queue that nobody polls', async () => {
  const id = await call('orphan');
  const { problem } = await site.runWhere(id, (run) => run.problem?.message.includes('"test-nobody"'));
  expect(problem).toMatchObject({ code: 'no_worker', fix: expect.stringContaining('worker that has this activity') });
  await client.cancel(id);
  expect(await site.ended(id)).toMatchObject({ status: 'canceled' });
});

test.concurrent(
  'a test app runs every queue and its replacements, and leaves other external steps to their worker',
  async () => {
    const seen = [];
    const keys = new Set();
    function flaky(argument, ctx) {
      keys.add(ctx.idempotencyKey);
      if (seen.push(argument) < 3) throw new Error('Again.');
      return 'replaced';
    }
    const app = await createTestApp({ app: APP, address: servers.stock, steps: { flaky } });
    const result = async (name, input?) => app.client.result((await app.client.start(name, input)).id);
    try {
      expect(await result('one')).toBe('the only worker');
      expect(await result('call', { step: 'flaky', argument: { failures: 0 } })).toBe('replaced');
      expect(seen).toEqual(Array(3).fill({ failures: 0 }));
      keys.clear();
      expect(await result('mapped', { step: 'flaky', items: [1, 2] })).toEqual(['replaced', 'replaced']);
      expect(keys.size).toBe(2);
      expect(await result('call', { step: 'noArgument' })).toBe('called');
    } finally {
      await app.close();
    }
  },
);

test.each([
  [{ timeout: '1m' }, /"queue" of externalStep\(\) is undefined/],
  [{ queue: '', timeout: '1m' }, /"queue" of externalStep\(\) is ""/],
  [{ queue: 'py' }, /"timeout" of externalStep\(\) is undefined/],
  [{ queue: 'py', timeout: '1m', retries: 3 }, /"retries" .* does not exist/],
  [{ queue: 'py', timeout: '1m', local: true }, /cannot have "local"/],
  [{ queue: 'py', timeout: '1m', isolate: true }, /cannot have "isolate"/],
  [{ queue: 'py', timeout: '1m', rateLimit: '1/s' }, /cannot have "rateLimit"/],
  [{ queue: 'py', timeout: '1m', onFailure: 'pause' }, /cannot have "onFailure"/],
  ['embed', /first argument of externalStep\(\) is "embed"/],
])('externalStep(%j) is refused', (options, message) => {
  expect(() => externalStep(options)).toThrow(message);
});

test('externalStep refuses a function', () => {
  expect(() => externalStep({ queue: 'py', timeout: '1m' }, () => {})).toThrow(/takes only options/);
});

test.each([
  [{ a: [1, 'b', null, { c: undefined }] }, undefined],
  [new Map(), 'the Map itself'],
  [{ a: undefined, b: [0, 1n] }, 'the bigint at "b.1"'],
  [{ loss: NaN }, 'the NaN at "loss"'],
  [{ image: new Uint8Array(1) }, 'the Uint8Array at "image"'],
  [{ onDone() {} }, 'the function at "onDone"'],
  [[new RangeError('x')], 'the RangeError at "0"'],
])('what is not plain JSON is named: %#', (value, part) => {
  expect(notPlainJson(Snapshot.of(value))).toBe(part);
});
