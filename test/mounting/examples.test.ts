import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import express from 'express';
import { contract } from 'outlast';
import { createHandler, toNodeListener } from 'outlast/http';
import { inputOf } from '../../client/status/history.js';
import { openSite } from '../support/site.js';

const BYTES = Buffer.from(Array.from({ length: 200_000 }, (_, at) => at % 251));
const [KEY, JSON_TYPE] = [{ authorization: 'Bearer a-key' }, { 'content-type': 'application/json' }];
let site;

beforeAll(async () => {
  site = await openSite({ app: resolve('examples/mounting') });
  await site.startWorker();
});
afterAll(() => site.close());

const node = (args: string[]) =>
  site.startProcess(['--import', 'tsx', ...args], { PORT: '0', OUTLAST_API_KEY: 'a-key' });

async function listening(example: string) {
  const [, port] = await node([`examples/mounting/${example}.ts`]).printed(/port: \D*?(?:\[33m)?(\d{4,})/);
  return `http://127.0.0.1:${port}`;
}

/** Uploads, starts with JSON, follows `Location`, and downloads. Gives the run's URL. */
async function compressThrough(send: typeof fetch, base: string) {
  const post = (path, body, headers) => send(base + path, { method: 'POST', body, headers: { ...KEY, ...headers } });
  const { id } = await (await post('/files?name=a.bin', BYTES, {})).json();
  const started = await post('/operations/compress', JSON.stringify({ file: { id } }), JSON_TYPE);
  const run = await started.json();
  expect([started.status, started.headers.get('location')]).toEqual([202, `${base}/runs/${run.id}/result`]);
  const { archive } = await (await send(run.links.result, { headers: { ...KEY, prefer: 'wait=60' } })).json();
  const download = await send(`${base}/runs/${run.id}/files/${archive.id}`, { headers: KEY });
  expect(gunzipSync(await download.arrayBuffer()).equals(BYTES)).toBe(true);
  return `${base}/runs/${run.id}`;
}

test.concurrent.each(['express', 'express-json-first', 'fastify', 'hono'])(
  '%s serves the API under /jobs',
  async (example) => {
    const base = `${await listening(example)}/jobs`;
    const run = await compressThrough(fetch, base);
    expect(await (await fetch(`${run}/events`, { headers: KEY })).text()).toContain('"succeeded"');
    expect((await fetch(`${run}/cancel`, { method: 'POST', headers: KEY })).status).toBe(200);
    expect((await fetch(run)).status).toBe(401);

    const body = new FormData();
    body.append('file', new File([BYTES], 'b.bin'));
    const held = await fetch(`${base}/operations/compress`, {
      method: 'POST',
      body,
      headers: { ...KEY, prefer: 'wait=60' },
    });
    expect((await held.json()).archive.name).toBe('b.bin.gz');
  },
);

test.concurrent('Lambda answers each API Gateway event in a new process', async () => {
  async function gateway(url, { method = 'GET', headers = {}, body = '' }) {
    const { host, pathname, search } = new URL(url);
    const event = {
      version: '2.0',
      routeKey: '$default',
      rawPath: pathname,
      rawQueryString: search.slice(1),
      headers: { host, ...headers },
      requestContext: { domainName: host, http: { method, path: pathname } },
      body: Buffer.from(body).toString('base64'),
      isBase64Encoded: true,
    };
    const path = join(site.folder, 'event.json');
    writeFileSync(path, JSON.stringify(event));
    const [, printed] = await node(['test/mounting/invoke-lambda.js', path]).printed(/^answer (.*)\n/m, 90_000);
    const answer = JSON.parse(printed);
    const bytes = Buffer.from(answer.body, answer.isBase64Encoded ? 'base64' : 'utf8');
    return new Response(bytes, { status: answer.statusCode, headers: answer.headers });
  }
  const run = await compressThrough(gateway, 'https://gateway.test/jobs');
  expect((await gateway(`${run}/events`, { headers: KEY })).status).toBe(501);
});

test.concurrent("a route of one's own starts a run with the client", async () => {
  const url = await listening('own-route');
  const location = (await fetch(`${url}/backups`, { method: 'POST', body: BYTES })).headers.get('location');
  const { archive } = await site.client.result(location.split('/').at(-1));
  expect(await (await fetch(url + location)).json()).toEqual({ status: 'succeeded', bytes: archive.size });
});

test.concurrent('a body that Express has parsed arrives as it was sent, or is refused', async () => {
  const handler = createHandler({
    operations: [contract({ name: 'any' })],
    client: site.client,
    basePath: '/a/b',
    apiKey: 'a-key',
  });
  const parsers = [express.json({ strict: false }), express.text(), express.raw(), express.urlencoded()];
  const router = express.Router().use('/b', toNodeListener(handler));
  const server = express().use(parsers).use('/a', router).listen(0, '127.0.0.1');
  await once(server, 'listening');
  async function post(body, type: string, { path = '/operations/any', ...headers } = {}) {
    const url = `http://127.0.0.1:${server.address().port}/a/b${path}`;
    const answer = await (
      await fetch(url, { method: 'POST', body, headers: { ...KEY, 'content-type': type, ...headers } })
    ).json();
    return answer.error?.code ?? answer.size ?? inputOf(site.client.engine, answer.id);
  }
  try {
    expect(await post('{"a":"é"}', 'application/json')).toEqual({ a: 'é' });
    expect(await post('"text"', 'application/json')).toBe('text');
    expect(await post('', 'application/json')).toBeUndefined();
    expect(await post(gzipSync('[1]'), 'application/json', { 'content-encoding': 'gzip' })).toEqual([1]);
    expect(await post(Buffer.from('["é"]', 'utf16le'), 'application/json; charset=utf-16le')).toEqual(['é']);
    expect(await post(Buffer.from('["é"]', 'latin1'), 'text/plain; charset=iso-8859-1')).toEqual(['é']);
    expect(await post('[1, 2]', 'application/octet-stream', { path: '/files?name=a' })).toBe(6);
    expect(await post('[1, 2]', 'application/json', { path: '/files?name=a' })).toBe('unsupported_media_type');
    expect(await post('{"a":1}', 'application/x-www-form-urlencoded')).toBe('unsupported_media_type');
    expect(await post('[9007199254740993]', 'application/json')).toBe('invalid_request');
    expect(await post('[1e999]', 'application/json', { authorization: '' })).toBe('unauthorized');
    expect(await post('['.repeat(40_000) + ']'.repeat(40_000), 'application/json')).toBe('too_large');
  } finally {
    server.close().closeAllConnections();
  }
});
