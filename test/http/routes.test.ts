import { createHttpPoller } from '@azure/core-lro';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { EventSource } from 'eventsource';
import { ROUTES } from '../../contract/http/routes.js';
import { syncSchedules } from '../../worker/schedules/sync.js';
import { pausing } from '../apps/http/activities/pausing.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import { documentedCalls } from './documented.js';
import { expectProblem, form, operations, serve, stored } from './serve.js';

let site: Site;
let api: Awaited<ReturnType<typeof serve>>;
const WAIT = { prefer: 'wait=30' };

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http' });
  api = await serve({ client: site.client, uiUrl: 'http://localhost:8233/' });
  await site.startWorker();
});
afterEach(() => expect(api.logged).toEqual([]));
afterAll(async () => {
  await api.close();
  await site.close();
});

const start = async (name, input?) => (await api.post(`/operations/${name}`, input)).body;

describe('a start', () => {
  test('answers 202 with both URLs, and Location gives 202 until it gives the result', async () => {
    const { status, headers, body: run } = await api.post('/operations/held', {});
    const self = `${api.url}/runs/${run.id}`;
    expect(status).toBe(202);
    expect(headers).toMatchObject({
      'operation-location': self,
      location: `${self}/result`,
      'retry-after': '1',
      'cache-control': 'no-store',
      'content-type': 'application/json; charset=utf-8',
      'x-content-type-options': 'nosniff',
    });
    expect(run.links).toEqual({
      self,
      result: `${self}/result`,
      events: `${self}/events`,
      stream: `${self}/stream`,
      cancel: `${self}/cancel`,
      history: `http://localhost:8233/namespaces/default/workflows/${run.id}`,
    });
    await site.runWhere(run.id, ({ progress }) => progress);
    expect(await api.get(self)).toMatchObject({
      status: 200,
      headers: { 'retry-after': '1' },
      body: { progress: { done: 1 } },
    });
    expect(await api.get(headers.location, { prefer: 'wait=0.1' })).toMatchObject({
      status: 202,
      headers: { location: headers.location, 'retry-after': '1' },
      body: { status: 'running' },
    });

    const waits = Promise.all([api.get(self, WAIT), api.get(headers.location, WAIT)]);
    site.open(run.id, 'go');
    const [finished, result] = await waits;
    expect(finished.body).toMatchObject({ status: 'succeeded', result: { answer: 42 } });
    expect(finished.headers).not.toHaveProperty('retry-after');
    expect([result.status, result.body]).toEqual([200, { answer: 42 }]);
  });

  test('that waits answers as /result would, with both URLs, or with 202 once its time is up', async () => {
    const { status, headers, body } = await api.post('/operations/echo', { a: 1 }, WAIT);
    expect([status, body]).toEqual([200, { a: 1 }]);
    expect(headers.location).toBe(`${headers['operation-location']}/result`);
    expect(await api.post('/operations/echo', undefined, WAIT)).toMatchObject({ status: 200, body: null });
    const late = await api.post('/operations/votes', undefined, { prefer: 'wait=0.1' });
    expect(late).toMatchObject({ status: 202, headers: { 'operation-location': late.body.links.self } });
  });

  test('makes one run of 50 at once with one key, in any key order, quoted or bare', async () => {
    const answers = await Promise.all(
      Array.from({ length: 50 }, (_, n) =>
        api.post('/operations/echo', n % 2 ? { a: 1, b: 2 } : { b: 2, a: 1 }, {
          'idempotency-key': n % 3 ? 'k' : '"k"',
        }),
      ),
    );
    const { id } = answers[0].body;
    expect(answers.map(({ status, body }) => [status, body.id])).toEqual(Array(50).fill([202, id]));
    await site.ended(id);
    expect(site.effects(id, 'echo')).toHaveLength(1);

    const other = await api.post('/operations/echo', { a: 2 }, { 'idempotency-key': 'k' });
    expectProblem(other, 422, 'idempotency_conflict');
    expect(other.body.runId).toBe(id);
  });

  test('leaves a result over 256 KiB to /result', async () => {
    const { headers, body } = await api.post('/operations/sized', 300_000, WAIT);
    expect(body).toBe('x'.repeat(300_000));
    expect((await api.get(headers['operation-location'])).body).not.toHaveProperty('result');
  });
});

// Side by side, since an EventSource waits three seconds before it reconnects.
test.concurrent.each([
  { status: 'succeeded', input: {} },
  { status: 'failed', input: { fail: true }, code: 'unavailable', message: 'The shop is shut.' },
  { status: 'canceled', input: {}, code: 'canceled', message: 'Not needed.' },
])('@azure/core-lro and eventsource follow a run that ends $status', async ({ status, input, code, message }) => {
  let run;
  const respond = (method, url, { status: statusCode, headers, body }) => ({
    flatResponse: body,
    rawResponse: { statusCode, headers, body, request: { method, url } },
  });
  const poller = createHttpPoller({
    async sendInitialRequest() {
      const answer = await api.post('/operations/held', input);
      run = answer.body;
      return respond('POST', `${api.url}/operations/held`, answer);
    },
    sendPollRequest: async (url) => respond('GET', url, await api.get(url)),
  });
  await poller.submitted();
  expect((await poller.poll()).status).toBe('running');

  const seen = [];
  const errors = [];
  const source = new EventSource(run.links.events);
  source.onmessage = ({ data, lastEventId }) => seen.push({ ...JSON.parse(data), lastEventId });
  source.onerror = (error) => errors.push(error.code);
  try {
    await until(() => seen.at(-1)?.progress?.message === 'line one\n\ndata: line two');
    const polled = poller.pollUntilDone().catch((error) => error);
    if (status === 'canceled') expect((await api.post(run.links.cancel, { reason: message })).status).toBe(200);
    else site.open(run.id, 'go');

    if (status === 'succeeded') expect(await polled).toEqual({ answer: 42 });
    else expect((await polled).message).toMatch(status === 'failed' ? `${code}. ${message}` : /canceled/);
    expect(poller.operationState.status).toBe(status);

    // It reconnects once after the end, and the 204 stops it for good.
    await until(() => source.readyState === EventSource.CLOSED);
    expect(errors.at(-1)).toBe(204);
    expect(seen.filter(({ lastEventId }) => lastEventId)).toEqual([seen.at(-1)]);
    expect(seen.at(-1)).toMatchObject({ status, links: run.links });
  } finally {
    source.close();
  }

  expect((await api.post(run.links.cancel)).body.status).toBe(status);
  const retried = await api.post(`${run.links.self}/retry`);
  if (!code) return expectProblem(retried, 409, 'run_finished');
  const result = await api.get(run.links.result);
  expectProblem(result, 422, code, new RegExp(message));
  expect(result.body.runId).toBe(run.id);
  expect(retried).toMatchObject({
    status: 202,
    headers: { location: retried.body.links.result },
    body: { retryOf: run.id },
  });
  expectProblem(await api.post(`${retried.body.links.self}/retry`), 409, 'already_running');
  site.open(retried.body.id, 'go');
});

test('signals are checked, taken once per key, and refused after the end', async () => {
  const { links } = await start('votes');
  const vote = (body, headers?) => api.post(`${links.self}/signals/vote`, body, headers);
  expectProblem(await vote({ by: 1 }), 422, 'invalid_input', /by:/);
  expectProblem(await api.post(`${links.self}/signals/veto`), 404, 'unknown_signal', /vote/);
  expect(await vote({ by: 'Ada' }, { 'idempotency-key': 'a' })).toMatchObject({ status: 200, body: { links } });
  await vote({ by: 'Ada' }, { 'idempotency-key': '"a"' });
  await vote({ by: 'Bo' });
  expect((await api.get(links.result, WAIT)).body).toEqual([{ by: 'Ada' }, { by: 'Bo' }]);
  expectProblem(await vote({ by: 'Cy' }), 409, 'run_finished');
});

test('a callback takes what third parties send, keeps the first body, and is gone after the end', async () => {
  const FORM = 'application/x-www-form-urlencoded';
  const sent = [
    ['{"a":1}', 'application/json', { a: 1 }],
    ['{"a":"1+1=%32"}', FORM, { a: '1+1=%32' }],
    ['[1]', 'text/plain', [1]],
    ['a=1&b=x+y%26%C3%A9&a=2', FORM, { a: ['1', '2'], b: 'x y&é' }],
    ['price=%805', `${FORM}; charset=windows-1252`, { price: '€5' }],
    ['<done id="1"/>', FORM, '<done id="1"/>'],
    ['[INFO] done', 'text/plain', '[INFO] done'],
    [form(['a', '1']), undefined, { a: '1' }],
    [undefined, undefined, null],
  ];
  const { id, links } = await start('called-back', sent.length);
  const { urls } = await site.reached(id, 'urls');
  expect(urls[0]).toContain(`${api.url}/callbacks/`);
  expectProblem(await api.post(`${urls[0]}x`), 404, 'unknown_callback');
  expectProblem(await api.post('/callbacks/nonsense'), 404, 'unknown_callback');
  expectProblem(await api.post(urls[0], '{', { 'content-type': 'application/json' }), 400, 'invalid_request');
  expectProblem(await api.post(urls[0], form(['a', new File(['x'], 'x')])), 415, 'unsupported_media_type');
  for (const [n, [body, type]] of sent.entries()) {
    expect((await api.post(urls[n], body, type ? { 'content-type': type } : {})).status).toBe(200);
    if (n === 0) expect((await api.post(urls[0], 'second')).status).toBe(200);
  }
  expect((await api.get(links.result, WAIT)).body).toEqual(sent.map(([, , value]) => value));
  expectProblem(await api.post(urls[0]), 410, 'run_finished');
});

describe('files', () => {
  test('go in as multipart parts and come out as attachments, whole or in part', async () => {
    const input = form(['times', '2'], ['file', new File(['<b>hi'], 'naïve.csv')]);
    const { headers, body } = await api.post('/operations/shout', input, WAIT);
    expect(body.given).toMatchObject({ name: 'naïve.csv', type: 'text/csv', size: 5 });
    const url = `${headers['operation-location']}/files/${body.output.id}`;
    const whole = await api.get(url);
    expect(whole).toMatchObject({ status: 200, body: '<B>HI<B>HI', headers: { 'content-length': '10' } });
    expect(whole.headers['content-disposition']).toMatch(/^attachment; .*UTF-8''l%C3%B6ud%20%E2%82%AC\.html$/);
    expect(await api.get(url, { range: 'bytes=3-5', 'if-range': whole.headers.etag })).toMatchObject({
      status: 206,
      body: 'HI<',
      headers: { 'content-range': 'bytes 3-5/10' },
    });
    expect((await api.get(url, { range: 'bytes=3-5', 'if-range': '"other"' })).status).toBe(200);
    expectProblem(await api.get(url, { range: 'bytes=10-' }), 416, 'invalid_range');
    expect((await fetch(url, { method: 'HEAD' })).headers.get('content-length')).toBe('10');

    const other = await start('echo');
    expectProblem(await api.get(`${other.links.self}/files/${body.output.id}`), 404, 'file_not_found');
    expectProblem(await api.get(`${other.links.self}/files/..%2Fx`), 404, 'file_not_found');
  });

  test("can be uploaded first, and keep storage's name and size whatever the input says", async () => {
    const upload = await api.post('/files?name=a.csv', 'abc', { 'content-type': 'application/x-www-form-urlencoded' });
    expect(upload).toMatchObject({ status: 201, body: { name: 'a.csv', type: 'text/csv', size: 3 } });
    const { body } = await api.post('/operations/shout', { file: { ...upload.body, name: 'b', size: 1 } }, WAIT);
    expect(body.given).toEqual(upload.body);
  });

  test('of a repeated or conflicting start are not kept', async () => {
    const send = (text) =>
      api.post('/operations/shout', form(['file', new File([text], 'a.txt')]), { ...WAIT, 'idempotency-key': 'f' });
    const first = await send('one');
    const kept = stored(site);
    expect((await send('one')).body).toEqual(first.body);
    expectProblem(await send('two'), 422, 'idempotency_conflict');
    expect(stored(site)).toEqual(kept);
  });
});

test('runs are listed in pages, and the latest is the newest that succeeded', async () => {
  await api.post('/operations/sized', 1, WAIT);
  await api.post('/operations/sized', 2, WAIT);
  await until(async () => (await api.get('/operations/sized/latest')).body.result === 'xx');
  const query = '/runs?operation=sized&status=succeeded&limit=1&cursor=';
  const { body: first } = await api.get(query);
  const { body: second } = await api.get(query + first.cursor);
  const results = [...first.runs, ...second.runs].map(async ({ links }) => (await api.get(links.result)).body);
  expect(await Promise.all(results)).toEqual(['xx', 'x']);
});

test('operations are described with JSON Schemas', async () => {
  const described = (await api.get('/operations')).body.operations;
  expect(described).toMatchObject([
    { name: 'echo', description: 'Gives its input back.' },
    { name: 'held', output: { required: ['answer'] } },
    { name: 'shout', input: { required: ['file'], properties: { file: { format: 'file' } } } },
    { name: 'sized', input: { type: 'number' } },
    { name: 'votes', signals: { vote: { required: ['by'] } } },
    { name: 'called-back' },
  ]);
  expect((await api.get('/')).body.routes).toContain(`POST ${api.url}/operations/{name}`);
  expect((await api.get('/healthz')).status).toBe(200);
});

test.each(['order:7', 'parent~1', 'a/b c%41?é'])('the links of the run %s work', async (workflowId) => {
  await site.client.temporal.workflow.start('echo', { workflowId, taskQueue: site.settings.taskQueue, args: [7] });
  const { links } = (await api.get(`/runs/${encodeURIComponent(workflowId)}`)).body;
  expect((await api.get(links.result, WAIT)).body).toBe(7);
});

test("a run of another handler's operation is 404 on every route", async () => {
  const { id } = await start('called-back', 1);
  const { urls } = await site.reached(id, 'urls');
  const narrow = await serve({ client: site.client, operations: operations.slice(0, 1) });
  try {
    for (const path of ['', '/result', '/events', '/stream', '/questions', '/files/x']) {
      expectProblem(await narrow.get(`/runs/${id}${path}`), 404, 'run_not_found');
    }
    for (const path of ['/cancel', '/retry', '/signals/vote']) {
      expectProblem(await narrow.post(`/runs/${id}${path}`), 404, 'run_not_found');
    }
    expectProblem(await narrow.post(new URL(urls[0]).pathname), 404, 'unknown_callback');
    const { runs } = (await narrow.get('/runs')).body;
    expect(runs.filter(({ operation }) => operation !== 'echo')).toEqual([]);
  } finally {
    await narrow.close();
  }
});

test('with allRuns, a run of a removed operation is served, but none can be started', async () => {
  const { id } = await start('called-back', 1);
  const { urls } = await site.reached(id, 'urls');
  const later = await serve({ client: site.client, operations: operations.slice(0, 1), allRuns: true });
  try {
    expect((await later.get(`/runs/${id}`)).body.operation).toBe('called-back');
    for (const path of ['/runs?limit=200', '/runs?operation=called-back']) {
      await until(async () => (await later.get(path)).body.runs.find((run) => run.id === id));
    }
    expect((await later.post(new URL(urls[0]).pathname, 1)).status).toBe(200);
    expect((await later.post(`/runs/${id}/cancel`)).status).toBe(200);
    expectProblem(await later.post(`/runs/${id}/retry`), 404, 'unknown_operation');
    expectProblem(await later.post('/operations/called-back', 1), 404, 'unknown_operation');
  } finally {
    await later.close();
  }
});

test('every route responds with each status that OpenAPI lists, and with nothing that it leaves out', async () => {
  const admin = await serve({
    client: site.client,
    operations: [...operations, pausing],
    admin: true,
    uiUrl: 'http://localhost:8233/',
  });
  try {
    const { call, seen } = await documentedCalls(admin);
    for (const route of ['getIndex', 'health', 'getOpenApi', 'listOperations']) await call(route);

    const file = await call('uploadFile', { query: { name: 'a.txt' }, body: 'abc' });
    const shout = await call('start', { name: 'shout', body: { file } });
    await call('getResult', { id: shout.id, headers: WAIT });
    await call('downloadFile', { id: shout.id, fileId: file.id });
    await call('downloadFile', { id: shout.id, fileId: file.id, headers: { range: 'bytes=0-1' } });
    await call('downloadFile', { id: shout.id, fileId: file.id, headers: { range: 'bytes=9-' } });
    await call('watchRun', { id: shout.id });
    await call('watchRun', { id: shout.id, headers: { 'last-event-id': 'final' } });
    await call('streamRun', { id: shout.id });
    await call('start', { name: 'echo', body: 1, headers: WAIT });
    await call('start', { name: 'sized', body: { not: 'a number' } });
    await until(async () => (await call('latest', { name: 'echo' })).id);
    await call('listRuns', { query: { limit: '2' } });
    await call('countRuns', { query: { status: 'failed', tag: 'shop:eu' } });

    const held = await call('start', { name: 'held', body: {} });
    await site.runWhere(held.id, ({ progress }) => progress);
    for (const route of ['getRun', 'getResult', 'getTimeline', 'listQuestions']) await call(route, { id: held.id });
    // The stream of a run that emits nothing is 200 only if it is opened before the run ends.
    const stream = await fetch(`${admin.url}/runs/${held.id}/stream`);
    seen.add(`streamRun ${stream.status}`);
    await call('terminateRun', { id: held.id, body: { reason: 'Stuck.' } });
    await stream.text();
    await call('getResult', { id: held.id, headers: WAIT });
    const again = await call('retryRun', { id: held.id, headers: { 'idempotency-key': 'again' } });
    site.open(again.id, 'go');
    await call('retryRun', { id: held.id, headers: { 'idempotency-key': 'again', ...WAIT } });

    const paused = await call('start', { name: 'pausing' });
    await site.runWhere(paused.id, ({ waitingFor }) => waitingFor);
    await call('inspectStep', { id: paused.id, entry: (await site.client.timeline(paused.id)).entries[0].id });
    await call('resumeRun', { id: paused.id });

    await call('getOverview');
    await call('listHolders', { id: paused.id });
    await syncSchedules(site.client.engine, [{ ...operations[0], schedule: { every: '9000h' } }], false, console);
    for (const route of ['pauseSchedule', 'unpauseSchedule', 'runSchedule']) await call(route, { operation: 'echo' });
    await call('listSchedules');

    const votes = await call('start', { name: 'votes' });
    await call('signal', { id: votes.id, name: 'vote', body: { by: 'Ada' } });
    await site.runWhere(votes.id, ({ waitingFor }) => waitingFor);
    for (const route of ['getRun', 'getTimeline', 'cancelRun']) await call(route, { id: votes.id });

    const calledBack = await call('start', { name: 'called-back', body: 1 });
    const { urls } = await site.reached(calledBack.id, 'urls');
    await call('answerCallback', { token: urls[0].split('/').at(-1), body: { done: true } });

    const statuses = Object.entries(ROUTES).flatMap(([route, { responses }]) =>
      Object.keys(responses).map((status) => `${route} ${status}`),
    );
    expect(statuses.filter((each) => !seen.has(each))).toEqual([]);
    expect(admin.logged).toEqual([]);
  } finally {
    await admin.close();
  }
});
