import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { connect as connectRemote } from 'outlast/remote';
import { outlast } from '../cli/fixtures.js';
import { expectProblem, serve } from '../http/serve.js';
import { openSite } from '../support/site.js';
import { poll } from '../support/until.js';
import { flaky, held, pausing } from './app/activities/steps.js';
import { abroad, kinds, long, order, parent, rounds } from './app/workflows/operations.js';
import { codec } from './codec.js';

const operations = [flaky, held, pausing, abroad, kinds, long, order, parent, rounds];
let site, client, api, remote, worker;

beforeAll(async () => {
  site = await openSite();
  client = await connect({ ...site.settings, operations, payloadCodecs: [codec] });
  api = await serve({ operations, client, admin: true });
  remote = await connectRemote({ url: api.url });
  worker = site.startProcess(['test/inspect/worker.js'], { OUTLAST_KEEP_LOGS: 'true' });
  await worker.printed(/worker ready/);
});
afterAll(() => Promise.all([api.close(), client.close(), site.close()]));

async function ended(operation, input?) {
  const { id } = await client.start(operation, input);
  await client.result(id).catch(() => {});
  return id;
}

const entryWhere = (id, holds) => poll(async () => (await client.timeline(id)).entries.find(holds));
const messagesOf = ({ logs }) => logs.map(({ message }) => message);

async function stepsOf(id) {
  const { entries } = await client.timeline(id);
  return Promise.all(entries.filter(({ kind }) => kind !== 'wait').map((entry) => client.inspect(id, entry.id)));
}

test.concurrent('shows what each step was given, returned, logged and threw, in both clients', async () => {
  const id = await ended(order, 'top secret');
  const events = (await client.temporal.workflow.getHandle(id).describe()).historyLength;
  const [typed, large, failed] = await stepsOf(id);

  const text = "{ at: 1970-01-01T00:00:00.000Z, prices: Map(1) { 'a' => 12n } }";
  const value = { text, json: { at: '1970-01-01T00:00:00.000Z', prices: [['a', '12']] } };
  expect(typed).toMatchObject({ name: 'echo', status: 'succeeded', argument: value, result: value });
  expect(typed.logs).toMatchObject([
    { level: 'info', attempt: 1, message: 'Echoing', fields: { at: '1970-01-01T00:00:00.000Z', count: '2n' } },
  ]);
  expect(typed.waitedMs + typed.durationMs).toBe(Date.parse(typed.finishedAt) - Date.parse(typed.startedAt));

  expect(large).toMatchObject({ argument: { omitted: 'large', bytes: 100_002 }, result: { omitted: 'large' } });
  const full = await remote.inspect(id, large.id, { full: true });
  expect([full.argument.json, full.result.json]).toEqual(['x'.repeat(100_000), 'x'.repeat(100_000)]);

  expect(failed.result).toBeUndefined();
  expect(failed.error).toEqual({
    code: 'step_failed',
    message: 'The card was declined.',
    stack: expect.stringMatching(/^Error: The card was declined.\n +at chargeCard.*steps\.ts.*$/),
    causes: ['TypeError: fetch failed', 'Error: Refused: top secret {"code":"ECONNREFUSED"}'],
  });
  expect(messagesOf(failed)).toEqual(['top secret', 'The step failed: The card was declined.']);
  expect(await remote.inspect(id, failed.id)).toEqual(failed);
  expect(await remote.timeline(id)).toEqual(await client.timeline(id));
  expect((await client.temporal.workflow.getHandle(id).describe()).historyLength).toBe(events);

  const files = readdirSync(site.settings.storage, { recursive: true }).filter((name) => /logs\/.*\.\d$/.test(name));
  expect(files.length).toBeGreaterThanOrEqual(3);
  for (const name of files) expect(readFileSync(join(site.settings.storage, name), 'utf8')).not.toMatch(/secret|Echo/);

  const resumed = await client.retry(id, { resume: true });
  await client.result(resumed.id).catch(() => {});
  expect(await client.timeline(resumed.id)).toMatchObject({ resumed: true, entries: [{ name: 'charge' }] });
  expect(await stepsOf(resumed.id)).toMatchObject([{ argument: { json: { note: 'top secret' } }, logs: [{}, {}] }]);
});

test.concurrent('shows local and isolated steps, polls and batches', async () => {
  const [local, isolated, polled, batch] = await stepsOf(await ended(kinds));
  expect(local).toMatchObject({ argument: { omitted: 'not_kept' }, result: { json: { index: 0 } } });
  expect([messagesOf(local), local.waitedMs]).toEqual([['Here'], undefined]);
  // It sleeps for 30 ms, and a timer may fire a moment early.
  expect(local.durationMs).toBeGreaterThanOrEqual(28);
  expect(isolated).toMatchObject({ argument: { text: 'undefined' }, result: { json: { name: 'rows.csv', size: 3 } } });
  expect(messagesOf(isolated)).toEqual(['In its own process']);
  expect(polled).toMatchObject({ result: { json: 'found' }, logsNote: expect.stringMatching(/first and the newest/) });
  expect(polled.lastError).toBeUndefined();
  expect(messagesOf(polled)).toEqual([1, 5, 6, 7, 8, 9, 10, 11].map((look) => `Look ${look}`));
  expect(batch.argument.json).toEqual([2, 3]);
  expect(batch.result.json).toMatchObject([{ value: 1 }, { ok: false, error: { code: 'odd' } }]);
});

test.concurrent("shows the previous attempt's error while a step runs, and after it has succeeded", async () => {
  const { id } = await client.start(flaky);
  const entry = await entryWhere(id, ({ attempts, status }) => attempts === 2 && status === 'running');
  const lastError = {
    message: 'Not yet.',
    stack: expect.stringMatching(/tryTwice/),
    causes: ['Error: The lock is held.'],
  };
  const times = { waitedMs: expect.any(Number), durationMs: expect.any(Number) };
  expect(await client.inspect(id, entry.id)).toMatchObject({ status: 'running', lastError, ...times });
  site.open(id, 'go');
  await client.result(id);
  const details = await client.inspect(id, entry.id);
  expect(details).toMatchObject({ status: 'succeeded', result: { json: 'done' }, lastError, ...times });
  expect(details.logs.map(({ attempt, level }) => `${attempt} ${level}`)).toEqual(['1 info', '1 warn', '2 info']);
});

test.concurrent('shows a paused step, and a child', async () => {
  const { id } = await client.start(pausing, 7);
  await entryWhere(id, ({ waitsFor }) => waitsFor === 'resume');
  expect(await stepsOf(id)).toMatchObject([
    { argument: { json: 7 }, error: { stack: expect.stringMatching(/needsKey/) } },
  ]);

  const parentId = await ended(parent, 'hi');
  expect(await stepsOf(parentId)).toMatchObject([
    { kind: 'child', runId: `${parentId}~1`, argument: { json: 'hi' }, error: { message: 'The card was declined.' } },
  ]);
});

test.concurrent("shows an external step's bare result, and the stack that its worker sent", async () => {
  const { id } = await client.start(abroad);
  const { workflowService: service } = client.temporal;
  const [namespace, taskQueue] = ['default', { name: 'python' }];
  const metadata = { encoding: Buffer.from('json/plain') };
  const first = await service.pollActivityTaskQueue({ namespace, taskQueue });
  const result = { payloads: [{ metadata, data: Buffer.from('{"result":"b"}') }] };
  await service.respondActivityTaskCompleted({ namespace, taskToken: first.taskToken, result });
  const { taskToken } = await service.pollActivityTaskQueue({ namespace, taskQueue });
  const details = { payloads: [{ metadata: { encoding: Buffer.from('binary/pickle') }, data: Buffer.from('?') }] };
  const cause = { message: 'No model', applicationFailureInfo: { type: 'KeyError', details } };
  const failure = {
    message: 'Bad',
    stackTrace: 'File "a.py"',
    applicationFailureInfo: { type: 'ValueError', details },
    cause,
  };
  await service.respondActivityTaskFailed({ namespace, taskToken, failure });
  await client.result(id).catch(() => {});
  expect(await stepsOf(id)).toMatchObject([
    { argument: { json: 'a' }, result: { json: { result: 'b' } } },
    { error: { message: 'ValueError: Bad', stack: 'File "a.py"', causes: ['KeyError: No model'] } },
  ]);
});

test.concurrent("an entry's id names the same step after the run has continued", async () => {
  const { id } = await client.start(rounds, 1);
  const ids = [];
  for (const round of [1, 2, 3]) {
    const isWaiting = ({ generation = 1, entries }) => generation === round && entries[1];
    const timeline = await poll(() => client.timeline(id).then((each) => isWaiting(each) && each));
    expect((await client.timeline(id, { after: ids.at(-1), limit: 1 })).entries).toEqual([timeline.entries[0]]);
    ids.push(timeline.entries[0].id);
    await client.signal(id, 'go', null);
  }
  const steps = await Promise.all(ids.map((entry) => client.inspect(id, entry)));
  expect(steps).toMatchObject(
    [1, 2, 3].map((round) => ({ argument: { json: round }, logs: [{ message: 'Echoing' }] })),
  );
});

test.concurrent('pages through every entry of a long run, and inspects one at either end', async () => {
  const id = await ended(long, 320);
  const first = await remote.timeline(id, { limit: 5 });
  expect(first).toMatchObject({ hasMore: true, omitted: 0 });
  const rest = await remote.timeline(id, { after: first.entries.at(-1).id });
  const entries = [...first.entries, ...rest.entries];
  expect([new Set(entries.map((entry) => entry.id)).size, entries.length, rest.hasMore]).toEqual([322, 322, undefined]);
  expect((await remote.timeline(id)).omitted).toBe(22);
  for (const index of [30, 300]) {
    expect((await client.inspect(id, entries[index].id)).result.json).toEqual({ index: index + 1 });
  }
  expect(await client.inspect(id, entries[320].id)).toMatchObject({
    durationMs: expect.any(Number),
    error: { causes: ['Error: The root.'] },
  });
});

test.concurrent('is for operators alone, and rejects an id that names no step', async () => {
  const id = await ended(order, 'pin 1234');
  const path = `/runs/${id}/timeline/${(await client.timeline(id)).entries[2].id}`;
  const authorize = (request, { action, run }) =>
    (action !== 'inspect' || request.headers.get('x-run') === run.id) && 'ada';
  const servers = await Promise.all(
    [{}, { admin: true, authorize }, { admin: true, apiKey: 'k', secret: 's'.repeat(16) }].map((options) =>
      serve({ operations, client, ...options }),
    ),
  );
  const [plain, guarded, keyed] = servers;
  try {
    await expect((await connectRemote({ url: plain.url })).inspect(id, '5')).rejects.toMatchObject({
      code: 'unknown_route',
      fix: expect.stringMatching(/--admin/),
    });
    expectProblem(await guarded.get(path), 403, 'forbidden');
    expect((await guarded.get(path, { 'x-run': id })).status).toBe(200);
    const { search } = new URL((await keyed.get(`/runs/${id}`, { Authorization: 'Bearer k' })).body.links.self);
    expectProblem(await keyed.get(path + search), 403, 'forbidden');
    const { body } = await keyed.get(`/runs/${id}/timeline${search}&limit=9`);
    expect(body.entries).toHaveLength(3);
    expect(JSON.stringify(body)).not.toMatch(/pin 1234|chargeCard|prices/);

    for (const tail of ['/1', '/99999', '/9-5', '/5.0', '/x', '/5?full=yes', '?limit=0', '?limit=x', '?after=']) {
      expectProblem(await api.get(`/runs/${id}/timeline${tail}`), 400, 'invalid_request');
    }
  } finally {
    await Promise.all(servers.map((server) => server.close()));
  }
});

test.concurrent("the command line shows the step that failed, with a user's text as text", async () => {
  const id = await ended(order, '\u001b[31mred\nerror');
  const [timeline, step] = await Promise.all(
    ['timeline', 'inspect'].map(async (verb) => {
      const started = outlast([verb, id, '--url', api.url]);
      await started.exited;
      return started.output;
    }),
  );
  expect(timeline).toMatch(/^\d+ +step +charge +failed .* The card was declined\. \(step_failed\)$/m);
  expect(step).toMatch(
    /^step +charge[^]*^argument [^]*^error +The card[^]*chargeCard[^]*Caused by: TypeError[^]*^log /m,
  );
  expect(step).toContain('\\u001b[31mred');
  expect(step).not.toContain('\u001b');
  expect(step.match(/^error/gm)).toHaveLength(1);
});

test("a killed worker's lines are there, bounded, with no worker up", async () => {
  const { id } = await client.start(held);
  const entry = await entryWhere(id, ({ status }) => status === 'running');
  await poll(async () => (await client.inspect(id, entry.id)).logs.length > 0);
  await worker.kill('SIGKILL');
  const details = await client.inspect(id, entry.id);
  const kept = Array.from({ length: 1000 }, (_, line) => `Line ${line}`).toSpliced(50, 800);
  expect([messagesOf(details), details.logsNote]).toEqual([kept, expect.stringMatching(/: 800\./)]);

  await client.terminate(id);
  const after = await client.inspect(id, entry.id);
  expect([after.status, after.durationMs, after.logs]).toEqual(['ended', undefined, details.logs]);
});
