import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { until } from '../support/until.js';
import { ASYNC, follow, onSharedServer, send, startProxy, startUpstream } from './fixtures.js';

const env = onSharedServer();
let upstream: Awaited<ReturnType<typeof startUpstream>>;
let bystander: typeof upstream;
let proxy: Awaited<ReturnType<typeof startProxy>>;
const at = (path: string) => proxy.url + path;

beforeAll(async () => {
  [upstream, bystander] = await Promise.all([startUpstream(), startUpstream()]);
  proxy = await startProxy(
    [
      `http://${upstream.host}/api`,
      '--port=0',
      '--wait=90s',
      '--trust-proxy',
      '--identity-header=X-Forwarded-User',
      '--identity-header',
      'x-tenant',
    ],
    env,
  );
});
afterAll(() => [upstream, bystander].forEach((server) => server.close()));

const SOAP = Buffer.from('<s:Envelope><s:Body><Name>Zoë</Name></s:Body></s:Envelope>', 'latin1');
const COOKIES = ['Set-Cookie', 'a=1; Expires=Wed, 21 Oct 2099 07:28:00 GMT', 'X-Between', '', 'set-cookie', 'b=2'];
const DOWNLOAD = ['Content-Disposition', Buffer.from('attachment; filename="€.bin"').toString('latin1')];

test.concurrent.each([
  ['json', 201, ['Content-Type', 'application/json', ...COOKIES], Buffer.from('{"n": 12345678901234567890}')],
  ['soap', 500, ['Content-Type', 'text/xml; charset=iso-8859-1'], SOAP],
  ['binary', 200, DOWNLOAD, randomBytes(300_000)],
  ['gzip', 200, ['Content-Encoding', 'gzip'], gzipSync('packed')],
  ['error', 503, ['Retry-After', '7'], Buffer.from('Busy')],
  ['accepted', 202, ['Location', '/jobs/1'], Buffer.alloc(0)],
])('passes a %s answer on as it is, at once and from Location', async (name, status, given, bytes) => {
  const headers = [...given, 'Date', 'Mon, 01 Jan 2024 00:00:00 GMT'];
  const post = { method: 'POST', body: bytes };
  const waiting = send(at(`/${name}/now`), post);
  const accepted = await send(at(`/${name}/later`), { ...post, headers: ASYNC });
  expect(accepted).toMatchObject({ status: 202, headers: { 'outlast-answer': 'proxy', 'retry-after': '1' } });
  expect(await send(accepted.headers.location!)).toMatchObject({
    status: 202,
    headers: { 'outlast-answer': 'proxy', location: accepted.headers.location },
  });

  for (const when of ['now', 'later']) {
    const call = await upstream.called(`/api/${name}/${when}`);
    expect(call.body.equals(bytes)).toBe(true);
    const hopByHop = ['Connection', 'close, X-Hop', 'X-Hop', '1', 'Outlast-Answer', 'proxy'];
    call.outgoing.writeHead(status, 'As Given', [...headers, ...hopByHop]).end(bytes);
  }
  for (const answer of [await waiting, await follow(accepted)]) {
    expect(answer).toMatchObject({ status, reason: 'As Given' });
    expect(answer.rawHeaders).toEqual([...headers, 'Content-Length', `${bytes.length}`, 'Connection', 'close']);
    expect(answer.bytes.equals(bytes)).toBe(true);
  }
  expect(upstream.calls(`/${name}/later`)).toHaveLength(1);
});

test.concurrent.each([
  ['HEAD', 200, '42', '0'],
  ['DELETE', 204, undefined, undefined],
  ['GET', 304, '42', '42'],
])('%s and %i have no body', async (method, status, length, lengthAtLocation) => {
  const options = { method, headers: { 'Idempotency-Key': `bodiless-${status}` } };
  const waiting = send(at(`/bodiless/${status}`), options);
  const { outgoing } = await upstream.called(`/bodiless/${status}`);
  const accepted = await send(at(`/bodiless/${status}`), { method, headers: { ...options.headers, ...ASYNC } });
  outgoing.writeHead(status, length ? { 'Content-Length': length } : {}).end();
  const answers = [await waiting, await follow(accepted)];
  expect(answers.map((answer) => [answer.status, answer.headers['content-length'], answer.text])).toEqual([
    [status, length, ''],
    [status, lengthAtLocation, ''],
  ]);
});

test.concurrent('forwards the headers that are meant for the upstream', async () => {
  const headers = {
    Connection: 'close, X-Hop',
    'X-Hop': '1',
    'Transfer-Encoding': 'chunked',
    'Content-Encoding': 'gzip',
    Origin: 'https://app.example',
    Prefer: 'respond-async, return=minimal, wait=0',
    'X-Forwarded-For': '192.0.2.1',
  };
  await send(at('/headers?q=%2F+%C3%A9'), { method: 'PATCH', headers, body: 'abc' });
  const { incoming, outgoing } = await upstream.called('/headers');
  outgoing.end();
  expect([incoming.method, incoming.url]).toEqual(['PATCH', '/api/headers?q=%2F+%C3%A9']);
  expect({ ...incoming.headers }).toEqual({
    host: upstream.host,
    connection: 'close',
    'content-encoding': 'gzip',
    'content-length': '3',
    origin: 'https://app.example',
    prefer: 'return=minimal',
    'x-forwarded-for': expect.stringMatching(/^192\.0\.2\.1, (127\.0\.0\.1|::1)$/),
  });
});

test.concurrent('no target, header or redirect changes the upstream', async () => {
  const location = `http://${bystander.host}/moved`;
  for (const [path, arrives] of [
    [`http://${bystander.host}/absolute`, '/api/absolute'],
    [`//${bystander.host}/slashes`, `/api//${bystander.host}/slashes`],
  ] as const) {
    const waiting = send(proxy.url, { path, headers: { 'X-Forwarded-Host': bystander.host } });
    (await upstream.called(arrives)).outgoing.writeHead(307, { location }).end();
    expect(await waiting).toMatchObject({ status: 307, headers: { location } });
  }
  expect(bystander.seen).toEqual([]);
});

test.concurrent('with --trust-proxy, links are made from the forwarded headers', async () => {
  const headers = { 'X-Forwarded-Host': 'localhost:8443', 'X-Forwarded-Proto': 'https' };
  const accepted = await send(at('/forwarded'), { headers: { ...headers, Prefer: 'respond-async' } });
  (await upstream.called('/api/forwarded')).outgoing.end();
  const { self } = accepted.json().links;
  expect(self).toMatch(/^https:\/\/localhost:8443\/_outlast\/runs\//);
  const read = await send(self.replace('https://localhost:8443', proxy.url), { headers });
  expect(read.json().links.self).toBe(self);
});

test.concurrent.each([
  [403, 'forbidden', { headers: { Host: 'other.example' } }],
  [400, 'invalid_request', { path: '/%2e%2e/refused' }],
  [400, 'invalid_request', { headers: { 'Idempotency-Key': '"open' } }],
  [413, 'too_large', { method: 'POST', headers: { 'Content-Length': '6000000000' } }],
])('refuses with %i %s: %j', async (status, code, options) => {
  const answer = await send(at('/refused'), options);
  expect([answer.status, answer.json().error.code, answer.headers['outlast-answer']]).toEqual([status, code, 'proxy']);
  expect(upstream.calls('/refused')).toEqual([]);
});

test.concurrent('a caller that hung up gets its run again by its key, and nobody else does', async () => {
  const post = (headers: object, more = {}) =>
    send(at('/keyed'), {
      method: 'POST',
      body: 'pay',
      headers: { 'Idempotency-Key': 'k', Authorization: 'Bearer ann', ...headers },
      ...more,
    });
  const hangUp = new AbortController();
  const first = post({ traceparent: '1' }, { signal: hangUp.signal });
  const call = await upstream.called('/keyed');
  hangUp.abort();
  await expect(first).rejects.toThrow();
  call.outgoing.end('paid by ann');
  expect((await post({ traceparent: '2' })).text).toBe('paid by ann');

  for (const other of [{ body: 'pay more' }, { path: '/keyed?twice' }, { method: 'PUT' }]) {
    expect((await post({}, other)).json().error.code).toBe('idempotency_conflict');
  }
  const bobs = post({ Authorization: 'Bearer bob' });
  (await upstream.called('/keyed', 2)).outgoing.end('paid by bob');
  expect((await bobs).text).toBe('paid by bob');
  expect(upstream.calls('/keyed')).toHaveLength(2);
});

const runIdOf = async (path: string, headers: object) =>
  (await send(at(path), { method: 'POST', headers: { ...ASYNC, ...headers } })).json().id as string;

test.concurrent('users whom a gateway names in an --identity-header do not share a key', async () => {
  const users = [{ 'x-forwarded-user': 'ann' }, { 'X-Forwarded-User': 'bob' }, { 'X-Tenant': 'ann' }, {}];
  const ids = () => Promise.all(users.map((user) => runIdOf('/users', { 'Idempotency-Key': 'k', ...user })));
  const first = await ids();
  expect(new Set(first).size).toBe(users.length);
  expect(await ids()).toEqual(first);
});

test.concurrent("a gateway's header that does not scope keys is named in one warning", async () => {
  const as = (user: string) => runIdOf('/gateway', { 'Idempotency-Key': 'gateway', 'Remote-User': user });
  expect(await as('carol')).toBe(await as('dave'));
  await proxy.process.printed(/--identity-header remote-user/, 10_000);
  expect(proxy.process.output.match(/--identity-header \S+/g)).toHaveLength(1);
  expect(proxy.process.output).not.toContain('carol');
});

test.concurrent('a key that is not ASCII names one run, however it is encoded', async () => {
  const spellings = [Buffer.from('müller').toString('latin1'), 'müller', '"m%C3%BCller"'];
  const ids = new Set();
  for (const key of spellings) ids.add(await runIdOf('/spelled', { 'Idempotency-Key': key }));
  expect(ids.size).toBe(1);
  expect((await upstream.called('/spelled')).incoming.headers['idempotency-key']).toBe(spellings[0]);
});

test.concurrent('has no operator routes', async () => {
  const { links } = (await send(at('/operator'), { headers: ASYNC })).json();
  const answer = await send(links.cancel.replace('/cancel', '/terminate'), { method: 'POST' });
  expect([answer.status, answer.json().error.code]).toEqual([404, 'unknown_route']);
});

test.concurrent('an answer that is cut off is asked for again by a PUT, and never by a POST', async () => {
  const [put, post] = ['PUT', 'POST'].map((method) => send(at(`/cut/${method}`), { method, body: 'x' }));
  for (const method of ['PUT', 'POST']) {
    const { outgoing } = await upstream.called(`/cut/${method}`);
    outgoing.write('half', () => outgoing.destroy());
  }
  (await upstream.called('/cut/PUT', 2)).outgoing.end('whole');
  expect((await put!).text).toBe('whole');
  expect([(await post!).status, (await post!).json().error.code]).toEqual([422, 'worker_lost']);
  expect(upstream.calls('/cut/POST')).toHaveLength(1);
});

test.concurrent.each(['silent', 'answering'])('a cancel closes the connection of a %s upstream', async (state) => {
  const accepted = await send(at(`/${state}`), { method: 'POST', headers: ASYNC });
  const call = await upstream.called(`/${state}`);
  if (state === 'answering') call.outgoing.write('begun');
  expect((await send(accepted.json().links.cancel, { method: 'POST' })).status).toBe(200);
  await until(() => call.closed);
  expect((await follow(accepted)).json().error.code).toBe('canceled');
});

test.concurrent("its own routes are healthz, and a run's with that run's token", async () => {
  const [one, other] = await Promise.all(
    ['/one', '/other'].map(async (path) => (await send(at(path), { headers: ASYNC })).json()),
  );
  const statusOf = async (url: string, method = 'GET') => (await send(url, { method })).status;
  const { search } = new URL(one.links.self);
  expect(await statusOf(at('/_outlast/healthz'))).toBe(200);
  expect((await send(one.links.self)).json().id).toBe(one.id);
  for (const path of [`/runs/${one.id}/result`, `/runs/${other.id}/result${search}`, `/runs${search}`]) {
    expect([401, 403, 404]).toContain(await statusOf(at(`/_outlast${path}`)));
  }
  for (const path of ['/operations/request', `/runs/${one.id}/retry`]) {
    expect([401, 403]).toContain(await statusOf(at(`/_outlast${path}${search}`), 'POST'));
  }
  for (const path of ['/one', '/other']) (await upstream.called(path)).outgoing.end();
  expect(upstream.seen.filter(({ incoming }) => incoming.url!.includes('_outlast'))).toEqual([]);
});

test.concurrent('credentials are in neither the history, storage nor the log', async () => {
  const headers = { Authorization: 'Bearer hush-1', Cookie: 'id=hush-2', 'X-Api-Key': 'hush-3', ...ASYNC };
  const accepted = await send(at('/private?key=hush-4'), { method: 'POST', headers, body: 'a plain body' });
  const { incoming, outgoing } = await upstream.called('/private');
  expect(`${incoming.rawHeaders} ${incoming.url}`.match(/hush/g)).toHaveLength(4);
  outgoing.writeHead(200, { 'Set-Cookie': 'id=hush-5' }).end();
  expect((await follow(accepted)).headers['set-cookie']).toEqual(['id=hush-5']);

  const client = await connect({ address: env.TEMPORAL_ADDRESS });
  const history = await client.temporal.workflow.getHandle(accepted.json().id).fetchHistory();
  await client.close();
  const textIn = (value: unknown): string =>
    ArrayBuffer.isView(value)
      ? Buffer.from(value as Uint8Array).toString()
      : value && typeof value === 'object'
        ? Object.values(value).map(textIn).join()
        : String(value);
  const stored = await until(() => {
    try {
      return readdirSync(env.OUTLAST_STORAGE, { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map(({ parentPath, name }) => readFileSync(join(parentPath, name), 'latin1'));
    } catch {
      // Another test's file was renamed meanwhile.
    }
  });
  expect(textIn(history)).toContain('"method":"POST"');
  expect(stored).toContain('a plain body');
  expect([textIn(history), ...stored, proxy.process.output].filter((text) => text.includes('hush'))).toEqual([]);
});
