import { once } from 'node:events';
import { request } from 'node:http';
import { createServer } from 'node:net';
import { afterAll, afterEach, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { createHandler } from 'outlast/http';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import { expectProblem, form, operations, read, serve, stored } from './serve.js';

// No worker runs here: none of these answers needs one.
let site: Site;
let api: Awaited<ReturnType<typeof serve>>;
const calls: string[] = [];
let client;

beforeAll(async () => {
  site = await openSite();
  const noteCall = (options, next) => (calls.push(options.method_definition.path.split('/').at(-1)), next(options));
  client = await connect({ ...site.settings, connectionOptions: { interceptors: [noteCall] } });
  api = await serve({ client, limits: { jsonBytes: 1000, uploadBytes: 200_000 } });
});
afterEach(() => expect(api.logged).toEqual([]));
afterAll(async () => {
  await api.close();
  await client.close();
  await site.close();
});

const file = (bytes = 3, name = 'a.txt') => new File([Buffer.alloc(bytes, 'a')], name);
const chunked = (text) => new Blob([text]).stream();
const MULTIPART = { 'content-type': 'multipart/form-data; boundary=b' };
const FILE_PART = '--b\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\nabc';
const many = (count) => form(...Array(count).fill(['', '']));

describe('bad input starts nothing and leaves nothing', () => {
  test.each([
    ['a failed schema', '/operations/shout', { times: 1.5 }, {}, 422, 'invalid_input', /file: .*times: /],
    ['broken JSON', '/operations/echo', '{"a":\n 1,}', {}, 400, 'invalid_request', /line 2, column 4/],
    ['an unknown operation', '/operations/ech', {}, {}, 404, 'unknown_operation', /echo, held/],
    ['a long body', '/operations/echo', ' '.repeat(1001), {}, 413, 'too_large', /1,000 bytes/],
    ['a long chunked body', '/operations/echo', chunked(' '.repeat(1001)), {}, 413, 'too_large', /1,000 bytes/],
    ['a deep body', '/operations/echo', '['.repeat(129), {}, 413, 'too_large', /128 levels/],
    [
      'a compressed body',
      '/operations/echo',
      '1',
      { 'content-encoding': 'gzip' },
      415,
      'unsupported_media_type',
      /gzip/,
    ],
    ['an empty key', '/operations/echo', '1', { 'idempotency-key': '""' }, 400, 'invalid_request', /idempotency key/],
    [
      'a webhook',
      '/operations/echo',
      '1',
      { 'webhook-url': 'http://localhost' },
      400,
      'invalid_request',
      /OUTLAST_WEBHOOK_ORIGINS/,
    ],
    ['a bad field', '/operations/shout', form(['file', file()], ['times', 'x']), {}, 422, 'invalid_input', /times:/],
    ['a name for a file', '/operations/shout', form(['file', 'a.csv']), {}, 422, 'invalid_input', /Expected a file/],
    [
      'an empty file input',
      '/operations/shout',
      form(['file', file(0, '')]),
      {},
      422,
      'invalid_input',
      /Expected a file/,
    ],
    [
      'long text after a file',
      '/operations/echo',
      form(['a', file()], ['b', 'x'.repeat(1001)], ['c', file()]),
      {},
      413,
      'too_large',
      /text/,
    ],
    ['many parts', '/operations/echo', many(1001), {}, 413, 'too_large', /1000 parts/],
    [
      'a bad file name',
      '/operations/echo',
      form(['a', file()], ['', file(99_000, '')]),
      {},
      400,
      'invalid_request',
      /file name/,
    ],
    [
      'a long part',
      '/operations/echo',
      chunked(FILE_PART + 'x'.repeat(200_000)),
      MULTIPART,
      413,
      'too_large',
      /200,000/,
    ],
    [
      'a form with no end',
      '/operations/echo',
      `${FILE_PART}\r\n${FILE_PART}`,
      MULTIPART,
      400,
      'invalid_request',
      /end of form/,
    ],
    [
      'a broken part',
      '/operations/echo',
      `${FILE_PART}\r\n--b\r\n:\r\n\r\n\r\n${FILE_PART}\r\n--b--`,
      MULTIPART,
      400,
      'invalid_request',
      /header/,
    ],
    [
      'no boundary',
      '/operations/echo',
      'x',
      { 'content-type': 'multipart/form-data' },
      400,
      'invalid_request',
      /Boundary/,
    ],
    ['a long upload', '/files?name=a', chunked('x'.repeat(200_001)), {}, 413, 'too_large', /200,000/],
    ['a nameless upload', '/files', 'x', {}, 400, 'invalid_request', /name=/],
    ['a path for a name', '/files?name=../a', 'x', {}, 400, 'invalid_request', /file name/],
    ['a form for an upload', '/files?name=a', form(['a', file()]), {}, 415, 'unsupported_media_type', /--data-binary/],
  ])('%s', async (_, path, body, headers, status, code, says) => {
    calls.length = 0;
    const answer = await api.post(path, body, headers);
    expectProblem(answer, status, code, says);
    expect([answer.headers.location, answer.headers['operation-location']]).toEqual([undefined, undefined]);
    expect([calls, stored(site)]).toEqual([[], []]);
  });

  test.each(['/operations/echo', '/files?name=a'])('an upload to %s that is cut off', async (path) => {
    const upload = request(api.url + path, { method: 'POST', headers: path.startsWith('/files') ? {} : MULTIPART });
    upload.on('error', () => {}).write(`${FILE_PART}\r\n${FILE_PART}`);
    await until(() => stored(site).some((name) => name.endsWith('.partial')));
    upload.destroy();
    await until(() => stored(site).length === 0);
    expect(calls).toEqual([]);
  });
});

test('a form of as many parts as the limit is taken', async () => {
  expect((await api.post('/operations/echo', many(1000))).status).toBe(202);
});

test.each([
  ['/runs/nope', 404, 'run_not_found'],
  ['/runs/nope/events', 404, 'run_not_found'],
  ['/runs/%ff%00', 404, 'run_not_found'],
  ['/operations/held/latest', 404, 'run_not_found'],
  ['/runs?operation=nope', 404, 'unknown_operation'],
  ['/runs?status=done', 400, 'invalid_request'],
  ['/runs?limit=ten', 400, 'invalid_request'],
  ['/runs?limit=0', 400, 'invalid_request'],
  ['/runs?cursor=x', 400, 'invalid_request'],
  ['/nope', 404, 'unknown_route'],
  ['/operations/echo', 405, 'method_not_allowed'],
])('GET %s is %d', async (path, status, code) => expectProblem(await api.get(path), status, code));

test('a cancel with a bad body leaves the run as it is', async () => {
  const { links } = (await api.post('/operations/echo')).body;
  expectProblem(await api.post(links.cancel, { reason: 1 }), 400, 'invalid_request', /reason/);
  expectProblem(await api.post(links.cancel, '"why"'), 400, 'invalid_request', /body/);
  expect((await api.get(links.self)).body.status).toBe('queued');
  expect(await api.post(links.cancel)).toMatchObject({ status: 200, body: { status: 'canceling' } });
});

test.each(['events', 'result'])('a caller who hangs up on /%s leaves nothing watching', async (link) => {
  const statuses: number[] = [];
  const noteLongPoll = (options, next) => {
    const call = next(options);
    if (!options.method_definition.path.endsWith('History')) return call;
    const [start, at] = [call.start.bind(call), statuses.push(-1) - 1];
    call.start = (metadata, listener) =>
      start(metadata, {
        ...listener,
        onReceiveStatus: (status) => ((statuses[at] = status.code), listener.onReceiveStatus(status)),
      });
    return call;
  };
  const own = await connect({ ...site.settings, connectionOptions: { interceptors: [noteLongPoll] } });
  const watched = await serve({ client: own });
  try {
    const { links } = (await watched.post('/operations/echo')).body;
    const caller = request(links[link], { headers: { prefer: 'wait=60' } });
    caller.on('error', () => {}).end();
    await until(() => statuses.length > 0);
    caller.destroy();
    // The long poll is canceled, gRPC's status 1, only once the run's last watcher has left.
    await until(() => statuses[0] !== -1, 10_000);
    expect([statuses, watched.logged]).toEqual([[1], []]);
  } finally {
    await watched.close();
    await own.close();
  }
});

describe('who may call', () => {
  // These requests go straight to the handler: nothing is sent to the hosts that they name.
  const ask = async (options, url, headers = {}, method = 'GET') =>
    read(await createHandler({ operations, client, ...options })(new Request(url, { headers, method })));
  const open = { public: true };
  const published = { public: true, publicUrl: 'https://jobs.example' };
  const keyed = { apiKey: 'secret' };

  test.each([
    [open, 'http://localhost:1/', {}, 200],
    [open, 'http://[::1]:1/', { origin: 'http://[::1]:1' }, 200],
    [open, 'http://localhost.example/', {}, 403],
    [open, 'http://localhost:1/', { origin: 'http://localhost:2' }, 403],
    [open, 'http://localhost:1/', { origin: 'null' }, 403],
    [published, 'http://jobs.example:8080/', { origin: 'https://jobs.example' }, 200],
    [published, 'http://other.example/', { origin: 'http://other.example' }, 403],
    [keyed, 'http://any.example/', { authorization: 'bearer secret' }, 200],
    [keyed, 'http://any.example/', { authorization: 'Bearer secret', origin: 'http://other.example' }, 403],
    [keyed, 'http://localhost/', { authorization: 'Bearer secre' }, 401],
    [keyed, 'http://localhost/', { authorization: 'secret' }, 401],
    [{ ...keyed, ...open }, 'http://localhost/', {}, 401],
  ])('%j, at %s with %j: %d', async (options, url, headers, status) => {
    expect((await ask(options, url, headers)).status).toBe(status);
  });

  // Next.js puts its own address in the URL, whatever the request was sent to.
  const bearer = { authorization: 'Bearer secret' };
  const forwarded = { 'x-forwarded-host': 'front.example, hop.example', 'x-forwarded-proto': 'https,http' };
  const trusting = { trustProxy: true };
  test.each([
    [keyed, { host: 'App.example:80', origin: 'http://app.example' }, 'http://app.example'],
    [keyed, { host: 'app.example', origin: 'http://localhost:1' }, 403],
    [keyed, { host: 'app.example', ...forwarded }, 'http://app.example'],
    [keyed, { host: 'app.example', ...forwarded, origin: 'https://front.example' }, 403],
    [
      { ...keyed, ...trusting },
      { host: 'app.example', ...forwarded, origin: 'https://front.example' },
      'https://front.example',
    ],
    [{ ...keyed, ...trusting }, { host: 'app.example:8' }, 'http://app.example:8'],
    [{ ...keyed, ...trusting }, { host: 'app.example:443', 'x-forwarded-proto': 'HTTPS' }, 'https://app.example'],
    [{ ...keyed, ...trusting }, { 'x-forwarded-proto': 'javascript' }, 400],
    [{ ...keyed, ...trusting }, { 'x-forwarded-host': 'a.example/b' }, 400],
    [{ ...published, ...trusting }, { 'x-forwarded-host': 'jobs.example' }, 'https://jobs.example'],
    [open, { host: '[::1]:2', origin: 'http://[::1]:2' }, 'http://[::1]:2'],
    [open, { host: 'app.example' }, 403],
    [{ ...open, ...trusting }, { host: 'app.example', 'x-forwarded-host': 'localhost' }, 403],
    [{ ...open, ...trusting }, forwarded, 403],
    ...['a@localhost', 'localhost/a', 'localhost#', 'localhost:x', 'a b', 'a,b'].map((host) => [keyed, { host }, 400]),
  ])('%j, with the headers %j: %s', async (options, headers, expected) => {
    const { status, body } = await ask(options, 'http://localhost:1/', { ...bearer, ...headers });
    expect(status === 200 ? body.routes[0].slice('GET '.length, -1) : status).toBe(expected);
  });

  test('a refused host is told about publicUrl', async () => {
    expectProblem(await ask(open, 'http://jobs.example/'), 403, 'forbidden', /publicUrl/);
  });

  test('only health and callbacks do without the key', async () => {
    const { routes } = (await api.get('/')).body;
    const keyless = [];
    for (const [method, url] of routes.map((route) => route.split(' '))) {
      const { status, headers } = await ask(keyed, url, {}, method);
      if (status === 401) expect(headers['www-authenticate']).toBe('Bearer');
      else keyless.push(url.slice(api.url.length));
    }
    expect(keyless).toEqual(['/healthz', '/callbacks/{token}']);
  });

  test.each([
    [{}, 'http://localhost/api'],
    [{ publicUrl: 'https://jobs.example/' }, 'https://jobs.example/api'],
    [{ publicUrl: 'https://jobs.example/v1/jobs/' }, 'https://jobs.example/v1/jobs'],
  ])('under a base path, with %j, links start with %s', async (more, base) => {
    const options = { ...open, basePath: '/api/', client: Promise.resolve(client), ...more };
    const { headers, body } = await ask(options, 'http://localhost/api/operations/echo', {}, 'POST');
    expect(headers.location).toBe(`${base}/runs/${body.id}/result`);
    expect(body.links).not.toHaveProperty('history');
    expect((await ask(options, 'http://localhost/api')).status).toBe(200);
    expectProblem(await ask(options, 'http://localhost/operations'), 404, 'unknown_route');
    expectProblem(
      await ask(options, 'http://localhost/v1/runs/a'),
      404,
      'unknown_route',
      /"\/v1", make that its basePath/,
    );
  });

  describe('handler.links', () => {
    const signing = { ...keyed, secret: 'sixteen characters', basePath: '/api' };
    const linksOf = (options, ...args) => createHandler({ operations, client, ...options }).links(...args);

    test('opens that run and no other, and only where the secret is the same', async () => {
      const [run, other] = await Promise.all([client.start(operations[0]), client.start(operations[0])]);
      const { self, cancel } = linksOf(signing, run);
      const at = (link) => `http://localhost${link}`;
      expect((await ask(signing, at(self))).body.id).toBe(run.id);
      expectProblem(await ask(signing, at(self.replace(run.id, other.id))), 403, 'forbidden');
      expectProblem(await ask({ ...signing, secret: undefined }, at(self)), 401, 'unauthorized', /no secret/);
      const readOnly = linksOf(signing, run, { actions: ['read'] });
      expectProblem(await ask(signing, at(readOnly.cancel), {}, 'POST'), 403, 'forbidden');
      expect((await ask(signing, at(cancel), {}, 'POST')).body.status).toBe('canceling');
    });

    const run = { id: 'a:1', operation: 'echo' };
    test('starts with publicUrl, or else with the path', () => {
      expect(linksOf({ ...published, basePath: '/api' }, run).events).toBe(
        'https://jobs.example/api/runs/a%3A1/events',
      );
      expect(linksOf(open, run).self).toBe('/runs/a%3A1');
    });

    test.each([
      [keyed, [run], /needs a secret/],
      [signing, [run.id], /needs a run/],
      [signing, [Promise.resolve(run)], /needs a run/],
      [signing, [{ ...run, operation: 'other' }], /does not serve the operation "other"/],
      [signing, [run, { actions: ['signal'] }], /actions/],
      [open, [run, { actions: ['read'] }], /is public/],
    ])('with %j refuses %j', (options, args, says) => expect(() => linksOf(options, ...args)).toThrow(says));
  });
});

test.each([
  [{ public: false }, /who may call/],
  [{ public: false, apiKey: '' }, /who may call/],
  [{ operations: undefined }, /operations/],
  [{ operations: [contract({ name: 'a' }), contract({ name: 'a' })] }, /Two operations/],
  [{ trustProxy: 'false' }, /trustProxy/],
  [{ basePath: 'api' }, /basePath/],
  [{ publicUrl: 'localhost:4100' }, /publicUrl/],
  [{ limits: { jsonBytes: 0 } }, /jsonBytes/],
  [{ limits: { bytes: 1 } }, /"bytes"/],
])('the options %j are refused', (options, says) => {
  expect(() => createHandler({ operations, client, public: true, ...options })).toThrow(says);
});

test("the server's own fault is logged, and the answer says nothing of it", async () => {
  const broken = await connect({ ...site.settings, storage: new URL(import.meta.url).pathname });
  const faulty = await serve({ client: broken });
  const answer = await faulty.post('/operations/shout', form(['file', file(100_000)]));
  await Promise.all([faulty.close(), broken.close()]);
  expectProblem(answer, 500, 'internal_error');
  expect(JSON.stringify(answer.body)).not.toMatch(/ENOTDIR|refusals/);
  expect(faulty.logged).toEqual([[expect.any(String), { action: 'start', error: expect.stringContaining('ENOTDIR') }]]);
});

test('with Temporal down the answer is 503, and an upload is kept, since its run may exist', async () => {
  const dead = createServer((socket) => socket.destroy());
  await once(dead.listen(0, '127.0.0.1'), 'listening');
  const cutOff = await connect({ ...site.settings, address: `127.0.0.1:${dead.address().port}` });
  const down = await serve({ client: cutOff });
  const answers = await Promise.all([
    down.get('/healthz'),
    down.get('/runs/x/events'),
    down.post('/operations/shout', form(['file', file()])),
  ]);
  await Promise.all([down.close(), cutOff.close(), once(dead.close(), 'close')]);
  for (const answer of answers) {
    expectProblem(answer, 503, 'unavailable');
    expect(answer.headers['retry-after']).toBe('1');
  }
  expect(stored(site).filter((name) => name.endsWith('info.json'))).toHaveLength(1);
});
