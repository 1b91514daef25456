import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { createHandler } from 'outlast/http';
import { z } from 'zod';
import { connect } from 'outlast/remote';
import { only } from '../apps/http/activities/held.js';
import { echo, shared } from '../apps/http/activities/tasks.js';
import { expectProblem, operations, serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const secret = 'sixteen characters';
const opened = [];
let site: Site;

async function open(options) {
  const api = await serve({ client: site.client, operations: [...operations, shared, only], ...options });
  opened.push(api);
  return api;
}

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http' });
  await site.startWorker();
});
afterAll(() => Promise.all(opened.map((api) => api.close())).then(site.close));

describe('authorize', () => {
  const [ada, bo, guest] = ['ada', 'bo', 'guest'].map((name) => ({ 'x-user': name }));
  let api;
  beforeAll(async () => {
    api = await open({
      public: false,
      secret,
      async authorize(request, { action, operation, run }) {
        const user = request.headers.get('x-user');
        if (!user || operation === 'sized' || (user === 'guest' && action === 'cancel')) return false;
        return !run || run.caller === user ? user : false;
      },
    });
  });

  test('is asked about every route, and a refused caller learns no names', async () => {
    const { body: run } = await api.post('/operations/echo', 1, ada);
    expect(run.caller).toBe('ada');
    const ofRun = ['', '/result', '/events', '/stream', '/questions', '/files/x'].map(
      (part) => `/runs/${run.id}${part}`,
    );
    for (const path of ['/operations', '/openapi.json', '/runs', '/operations/nope/latest', ...ofRun]) {
      expectProblem(await api.get(path), 403, 'forbidden');
    }
    for (const path of ['/operations/nope', '/files?name=a']) expectProblem(await api.post(path, 1), 403, 'forbidden');
    for (const path of ofRun) expectProblem(await api.get(path, bo), 403, 'forbidden');
    for (const part of ['cancel', 'retry', 'signals/vote']) {
      expectProblem(await api.post(`/runs/${run.id}/${part}`, undefined, bo), 403, 'forbidden');
    }
    expect((await api.get('/operations', ada)).body.operations.map(({ name }) => name)).not.toContain('sized');
    expect((await api.get('/healthz')).status).toBe(200);
  });

  test('is asked about the actual run of each list row, of latest, and of a join', async () => {
    const wait = { prefer: 'wait=30' };
    for (const user of [bo, ada]) await api.post('/operations/echo', 1, { ...user, ...wait });
    await until(async () => (await site.client.latest('echo').catch(() => ({}))).caller === 'ada');
    const { runs } = (await api.get('/runs', bo)).body;
    expect(runs.map(({ caller }) => caller)).toEqual(['bo']);
    expect(JSON.stringify(runs)).not.toContain('token');
    expectProblem(await api.get('/operations/echo/latest', bo), 403, 'forbidden');

    const { body: first } = await api.post('/operations/shared', undefined, ada);
    expectProblem(await api.post('/operations/shared', undefined, bo), 403, 'forbidden');
    expect((await api.post('/operations/shared', undefined, ada)).body.id).toBe(first.id);
  });

  test('scopes idempotency keys and files by caller', async () => {
    const start = async (user) => (await api.post('/operations/echo', 1, { ...user, 'idempotency-key': 'k' })).body.id;
    expect(new Set([await start(ada), await start(ada), await start(bo)]).size).toBe(2);

    const { body: file } = await api.post('/files?name=a.txt', 'mine', ada);
    const { body: result } = await api.post('/operations/shout', { file }, { ...ada, prefer: 'wait=30' });
    for (const hers of [file, result.output]) {
      expectProblem(await api.post('/operations/shout', { file: hers }, bo), 422, 'invalid_input', /No such file/);
      expect((await api.post('/operations/shout', { file: hers }, ada)).status).toBe(202);
    }
  });

  test('limits a token to what its caller may', async () => {
    const { links } = (await api.post('/operations/held', {}, guest)).body;
    expect((await api.get(links.self)).status).toBe(200);
    expectProblem(await api.post(links.cancel), 403, 'forbidden');
    expect((await api.post((await api.post('/operations/held', {}, ada)).body.links.cancel)).status).toBe(200);
  });
});

describe('a caller who may act on a run but not read it', () => {
  const [ada, blind] = ['ada', 'blind'].map((name) => ({ 'x-user': name }));
  const BARE = ['createdAt', 'id', 'links', 'operation', 'status'];
  const fieldsOf = (run) => Object.keys(run).sort();
  function authorize(request, { action }) {
    const user = request.headers.get('x-user');
    return user === 'blind' && action === 'read' ? false : (user ?? false);
  }

  test.each([
    ['with run tokens', secret],
    ['without', undefined],
  ])('learns only its status from a cancel, a signal or a terminate, %s', async (_, secret) => {
    const api = await open({ authorize, secret, admin: true });
    const client = await connect({ url: api.url, headers: blind });
    const { id } = (await api.post('/operations/echo', { salary: 9 }, ada)).body;
    await site.client.result(id);
    expect(fieldsOf(await client.cancel(id))).toEqual(BARE);
    expect(fieldsOf(await client.terminate(id))).toEqual(BARE);
    expect((await api.post(`/runs/${id}/cancel`, undefined, ada)).body.result).toEqual({ salary: 9 });

    const { body: votes } = await api.post('/operations/votes', undefined, ada);
    expect(fieldsOf(await client.signal(votes.id, 'vote', { by: 'me' }))).toEqual(BARE);
  });

  test('learns no more with a token that allows only a cancel, by waiting, or by repeating a start', async () => {
    const api = await open({ authorize, secret });
    const headers = { ...blind, prefer: 'wait=30', 'idempotency-key': 'k' };
    const { status, body: run } = await api.post('/operations/echo', { salary: 9 }, headers);
    await site.client.result(run.id);
    expect(status).toBe(202);
    expect(fieldsOf((await api.post(run.links.cancel)).body)).toEqual(BARE);
    expectProblem(await api.post('/operations/echo', { salary: 9 }, headers), 403, 'forbidden');
  });

  test('is not told which run stands in the way of its start', async () => {
    const api = await open({ authorize, secret });
    const { id } = (await api.post('/operations/only', '"key"', ada)).body;
    const refused = await api.post('/operations/only', '"key"', blind);
    expectProblem(refused, 409, 'already_running');
    expect(JSON.stringify(refused)).not.toContain(id);
    expect((await api.post('/operations/only', '"key"', ada)).body.runId).toBe(id);

    const { body: joined } = await api.post('/operations/shared', 1, ada);
    expectProblem(await api.post('/operations/shared', 1, { ...blind, 'idempotency-key': 'j' }), 403, 'forbidden');
    const conflict = await api.post('/operations/shared', 2, { ...blind, 'idempotency-key': 'j' });
    expectProblem(conflict, 422, 'idempotency_conflict');
    expect(JSON.stringify(conflict)).not.toContain(joined.id);
  });

  test("is not shown the run's input when a retry fails today's schema", async () => {
    const idle = await openSite();
    opened.push(idle);
    const { id } = await idle.client.start(echo, { 'acme-takeover': true });
    await idle.client.temporal.workflow.getHandle(id).terminate();
    const api = await open({ authorize, client: idle.client, operations: [{ ...echo, input: z.strictObject({}) }] });
    const refused = await api.post(`/runs/${id}/retry`, undefined, blind);
    expectProblem(refused, 422, 'invalid_input');
    expect(JSON.stringify(refused)).not.toContain('acme');
    expectProblem(await api.post(`/runs/${id}/retry`, undefined, ada), 422, 'invalid_input', /acme/);
  });
});

describe('an operator route', () => {
  const key = { authorization: 'Bearer the-key' };
  const held = async (api, headers) => (await api.post('/operations/held', {}, headers)).body;
  const listedIn = async (api) => [
    JSON.stringify((await api.get('/', key)).body).includes('/terminate'),
    '/runs/{id}/terminate' in (await api.get('/openapi.json', key)).body.paths,
  ];

  test('does not exist without the admin option, and the client says how to turn it on', async () => {
    const api = await open({ apiKey: 'the-key' });
    const { id } = await held(api, key);
    expectProblem(await api.post(`/runs/${id}/terminate`, undefined, key), 404, 'unknown_route');
    expectProblem(await api.get(`/runs/${id}/terminate`, key), 404, 'unknown_route');
    expect(await listedIn(api)).toEqual([false, false]);
    await expect((await connect({ url: api.url, token: 'the-key' })).terminate(id)).rejects.toMatchObject({
      code: 'unknown_route',
      fix: expect.stringContaining('admin: true'),
    });
    expect((await site.client.get(id)).finishedAt).toBeUndefined();
    expect(() => createHandler({ operations, public: true, admin: 'false' })).toThrow('The admin option');
  });

  test("needs the key, and a run's token never opens it", async () => {
    const api = await open({ apiKey: 'the-key', secret, admin: true });
    const { id, links } = await held(api, key);
    const path = `/runs/${id}/terminate`;
    const token = new URL(links.self).searchParams.get('token');
    expect(await listedIn(api)).toEqual([true, true]);
    expectProblem(await api.post(path), 401, 'unauthorized');
    expectProblem(await api.post(`${path}?token=${token}`), 403, 'forbidden');
    expectProblem(await api.post(path, undefined, { authorization: `Bearer ${token}` }), 403, 'forbidden');
    expectProblem(await api.post(path, undefined, { ...key, origin: 'https://other.example' }), 403, 'forbidden');
    expectProblem(await api.post(path, { reason: 1 }, key), 400, 'invalid_request');
    expect((await api.post(path, undefined, key)).body.error.code).toBe('terminated');
  });

  test('is an action of its own for authorize', async () => {
    const authorize = (request, { action, run }) =>
      action !== 'terminate' || (request.headers.has('x-operator') && run.operation === 'held') ? 'someone' : false;
    const api = await open({ authorize, secret, admin: true });
    const { id, links } = await held(api);
    expectProblem(await api.post(links.cancel.replace('/cancel', '/terminate')), 403, 'forbidden', /"terminate"/);
    expect((await api.post(`/runs/${id}/terminate`, undefined, { 'x-operator': '1' })).status).toBe(200);
  });
});

describe("a run's token", () => {
  const key = { authorization: 'Bearer the-key' };

  test('opens that run, its events and its files, and nothing else; using it does not renew it', async () => {
    const api = await open({ apiKey: 'the-key', secret });
    const { body: file } = await api.post('/files?name=a.txt', 'mine', key);
    const [{ body: run }, { body: other }] = [
      await api.post('/operations/shout', { file }, key),
      await api.post('/operations/echo', 1, key),
    ];
    const { search } = new URL(run.links.self);
    const { body: result } = await api.get(run.links.result, { prefer: 'wait=30' });
    expect((await api.get(`/runs/${run.id}/files/${result.output.id}${search}`)).body).toBe('MINE');
    expect((await api.get(run.links.events)).body).toContain(search);
    expect((await api.post(run.links.cancel)).body.links).toEqual(run.links);

    for (const path of [
      `/runs/${other.id}`,
      `/runs/${other.id}/files/${file.id}`,
      '/runs',
      '/operations',
      '/operations/echo/latest',
    ]) {
      expectProblem(await api.get(path + search), 403, 'forbidden');
    }
    for (const path of ['/operations/echo', '/files', `/runs/${run.id}/retry`, `/runs/${run.id}/signals/vote`]) {
      expectProblem(await api.post(path + search), 403, 'forbidden');
    }
    expectProblem(
      await api.get(`/runs/${other.id}/files/${file.id}${new URL(other.links.self).search}`),
      404,
      'file_not_found',
    );
    const [version, , signature] = search.split('.');
    const spliced = [version, new URL(other.links.self).search.split('.')[1], signature].join('.');
    expectProblem(await api.get(`/runs/${other.id}${spliced}`), 401, 'unauthorized', /not valid/);
    expect(api.logged).toEqual([]);
  });

  test('expires, and is not given without a key', async () => {
    const api = await open({ apiKey: 'the-key', secret, tokenLife: 1 });
    const { links } = (await api.post('/operations/echo', 1, key)).body;
    expectProblem(
      await until(() => api.get(links.self).then((answer) => answer.status !== 200 && answer)),
      401,
      'unauthorized',
      /expired/,
    );
    expect((await api.get(links.self, key)).status).toBe(200);
    expect((await (await open({ secret })).post('/operations/echo', 1)).body.links.self).not.toContain('token');
  });
});

test('CORS is off until an origin is allowed', async () => {
  const origin = 'https://app.example';
  const closed = await (await open({})).post('/operations/echo', 1, { origin });
  expectProblem(closed, 403, 'forbidden', /OUTLAST_ALLOWED_ORIGINS/);
  expect(closed.headers).not.toHaveProperty('access-control-allow-origin');

  const api = await open({ apiKey: 'the-key', allowedOrigins: ['https://APP.example:443/'] });
  const asking = { 'access-control-request-method': 'POST', 'access-control-request-headers': 'authorization,prefer' };
  const preflight = await fetch(`${api.url}/operations/echo`, { method: 'OPTIONS', headers: { origin, ...asking } });
  expect([preflight.status, preflight.headers.get('access-control-allow-headers')]).toEqual([
    204,
    'authorization,prefer',
  ]);
  expect((await api.post('/operations/echo', 1, { origin, authorization: 'Bearer the-key' })).headers).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-expose-headers': expect.stringContaining('Location,Operation-Location,Retry-After'),
  });
  for (const other of ['null', 'https://app.example.evil']) {
    const refused = await api.post('/operations/echo', 1, { origin: other, authorization: 'Bearer the-key' });
    expect([refused.status, refused.headers['access-control-allow-origin']]).toEqual([403, undefined]);
  }
  expect(() => createHandler({ operations, public: true, allowedOrigins: ['*'] })).toThrow('is not an origin');
});

test('past its limit of open streams and waits, a server answers 503 until one closes', async () => {
  const api = await open({ limits: { openWaits: 2 } });
  const { links } = (await api.post('/operations/held', {})).body;
  const streams = await Promise.all([1, 2].map(() => fetch(links.events)));
  const wait = { prefer: 'wait=1' };
  for (const refused of [
    await api.get(links.events),
    await api.get(links.self, wait),
    await api.post('/operations/echo', 1, wait),
  ]) {
    expectProblem(refused, 503, 'unavailable', /2 streams and waits/);
    expect(refused.headers['retry-after']).toBe('1');
  }
  expect((await api.get(links.self)).status).toBe(200);
  await streams[0].body.cancel();
  await until(async () => (await api.get(links.self, wait)).status === 200);
  await streams[1].body.cancel();
});

test('behind a reverse proxy with a path prefix, every link works', async () => {
  const front = createServer((incoming, outgoing) => {
    if (!incoming.url.startsWith('/team/jobs/')) return outgoing.writeHead(404).end();
    const target = api.url + incoming.url.slice('/team/jobs'.length);
    const forwarded = request(target, {
      method: incoming.method,
      headers: { ...incoming.headers, host: 'internal:4100' },
    });
    incoming
      .pipe(forwarded)
      .on('response', (answer) => answer.pipe(outgoing.writeHead(answer.statusCode, answer.headers)));
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  const publicUrl = `http://127.0.0.1:${front.address().port}/team/jobs`;
  const api = await open({ apiKey: 'the-key', secret, publicUrl });

  const { body: run, headers } = await api.post(`${publicUrl}/operations/called-back`, 1, {
    authorization: 'Bearer the-key',
  });
  const [callback] = (await site.reached(run.id, 'urls')).urls;
  const urls = [callback, headers.location, headers['operation-location'], ...Object.values(run.links)];
  expect(urls.filter((url) => !url.startsWith(`${publicUrl}/`))).toEqual([]);
  expect((await api.get(headers.location)).headers.location).toBe(headers.location);
  expect((await api.post(callback, { paid: true })).status).toBe(200);
  expect((await api.get(run.links.events)).body).toContain('"succeeded"');
  expect((await api.get(headers.location)).body).toEqual([{ paid: true }]);
  expect([(await api.get(run.links.self)).status, (await api.post(run.links.cancel)).status]).toEqual([200, 200]);
  front.closeAllConnections();
  front.close();
});
