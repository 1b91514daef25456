import { Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { OutlastError } from 'outlast';
import { connect } from 'outlast/remote';
import { echo, held, shout, sized } from '../apps/http/activities/tasks.js';
import { votes } from '../apps/http/workflows/operations.js';
import { operations, serve } from '../http/serve.js';
import { startRelay } from '../support/relay.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const apiKey = 'the-key';
const clients = {};
let site: Site;
let api;

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http', operations });
  api = await serve({ client: site.client, apiKey, secret: 'sixteen characters' });
  clients['outlast/client'] = site.client;
  clients['outlast/remote'] = await connect({ url: `${api.url}/`, token: apiKey });
  await site.startWorker();
});
afterAll(() => api.close().then(site.close));

describe.each(['outlast/client', 'outlast/remote'])('%s', (door) => {
  const client = new Proxy({}, { get: (_, call) => clients[door][call] });
  const resultOf = async (operation, input?) => client.result((await client.start(operation, input)).id);

  test('gives the same JSON for any input, and a result of any size', async () => {
    const rich = { at: new Date(0), big: 5n, text: 'é\n🔑' };
    expect(await resultOf(echo, rich)).toEqual({ at: '1970-01-01T00:00:00.000Z', big: '5', text: 'é\n🔑' });
    expect([await resultOf('echo'), await resultOf(echo, null), await resultOf(echo, 0)]).toEqual([undefined, null, 0]);
    expect(await resultOf(sized, 300_000)).toHaveLength(300_000);
  });

  test('repeats a start by a key of any text', async () => {
    const options = { idempotencyKey: `${door} "ключ"\\\n` };
    const { id } = await client.start(echo, 1, options);
    expect((await client.start(echo, 1, options)).id).toBe(id);
    await expect(client.start(echo, 2, options)).rejects.toMatchObject({ code: 'idempotency_conflict', runId: id });
    expect((await client.start(echo, 1)).id).not.toBe((await client.start(echo, 1)).id);
  });

  test("watches to the end, throws the run's error, and retries it", async () => {
    const { id } = await client.start(held, { fail: true });
    const seen = [];
    for await (const run of client.watch(id)) {
      seen.push(run);
      if (run.progress) site.open(id, 'go');
    }
    expect(seen.filter((run) => run.finishedAt)).toEqual([seen.at(-1)]);
    expect(seen.at(-1).progress.message).toBe('line one\n\ndata: line two');
    const error = await client.result(id).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(OutlastError);
    expect(error).toMatchObject({
      code: 'unavailable',
      message: 'The shop is shut.',
      fix: 'Come back tomorrow.',
      runId: id,
    });

    const again = await client.retry(id);
    expect(again.retryOf).toBe(id);
    await client.cancel(again.id, { reason: 'Never mind.' });
    await expect(client.result(again.id)).rejects.toMatchObject({ code: 'canceled', message: 'Never mind.' });
  });

  test('signals, lists and gives the latest', async () => {
    const { id } = await client.start(votes);
    await expect(client.signal(id, 'vote', { by: 1 })).rejects.toMatchObject({
      code: 'invalid_input',
      issues: [{ path: 'by' }],
    });
    for (const by of ['a', 'a', 'b']) await client.signal(id, 'vote', { by }, { idempotencyKey: by });
    expect(await client.result(id)).toEqual([{ by: 'a' }, { by: 'b' }]);
    await until(
      async () => (await client.list({ operation: votes, status: 'succeeded', limit: 1 })).runs[0]?.id === id,
    );
    expect(await client.latest(votes)).toMatchObject({ id, result: [{ by: 'a' }, { by: 'b' }] });
  });

  test.each([
    ['text', () => 'né'],
    ['bytes', () => new TextEncoder().encode('né')],
    ['a Blob', () => new Blob(['né'])],
    ['a web stream', () => new Blob(['né']).stream()],
    ['a Node stream', () => Readable.from(['n', Buffer.from('é')])],
  ])('uploads %s, and downloads what the run made of it', async (_, source) => {
    const file = await client.upload(source(), { name: 'a b&c.txt' });
    expect(file).toMatchObject({ name: 'a b&c.txt', type: 'text/plain', size: 3 });
    const { id } = await client.start(shout, { file });
    expect(await text(await client.download(id, (await client.result(id)).output))).toBe('NÉ');
  });

  test.each([
    ['run_not_found', () => client.get('nope')],
    ['run_not_found', () => client.result('..')],
    ['run_not_found', () => client.watch('a/b?c').next()],
    ['unknown_operation', () => client.start('nope')],
    ['invalid_input', () => client.start(sized, 'many')],
    ['invalid_request', () => client.list({ limit: 0 })],
    ['invalid_request', () => client.upload('x', { name: '../x' })],
    ['invalid_request', () => client.start(echo, 1, { webhook: 'http://127.0.0.1:9/' })],
  ])('refuses with %s', (code, call) => expect(call()).rejects.toMatchObject({ code }));

  test('aborts a wait without canceling the run', async () => {
    const { id } = await client.start(held, {});
    await expect(client.result(id, { signal: AbortSignal.timeout(100) })).rejects.toMatchObject({
      name: 'TimeoutError',
    });
    site.open(id, 'go');
    expect(await client.result(id)).toEqual({ answer: 42 });
  });
});

describe('outlast/remote on a bad network', () => {
  test('a start whose answer is lost is sent again and makes one run; a watch rides out cuts and a restart', async () => {
    let server = await serve({ client: site.client });
    const proxy = await startRelay(Number(new URL(server.url).port));
    const client = await connect({ url: proxy.url });
    const count = async () => (await site.client.list({ operation: held, limit: 200 })).runs.length;
    const before = await count();

    proxy.dropAnswers(2);
    const { id } = await client.start(held, {});
    const result = client.result(id);
    const watch = client.watch(id)[Symbol.asyncIterator]();
    while (!(await watch.next()).value.progress);
    expect(await count()).toBe(before + 1);

    const next = watch.next();
    proxy.down();
    await server.close();
    site.open(id, 'go');
    await site.client.result(id);
    server = await serve({ client: site.client });
    proxy.routeTo(Number(new URL(server.url).port));
    proxy.up();
    expect((await next).value.status).toBe('succeeded');
    expect(await result).toEqual({ answer: 42 });

    await Promise.all([proxy.close(), server.close()]);
    await expect(client.get(id)).rejects.toMatchObject({
      code: 'unavailable',
      message: expect.stringContaining(proxy.url),
    });
  });

  test("works with a run's token alone, and cannot choose an id", async () => {
    const { id, links } = await clients['outlast/remote'].start(echo, 7);
    const client = await connect({ url: api.url, token: new URL(links.self).searchParams.get('token') });
    expect(await client.result(id)).toBe(7);
    await expect(client.list()).rejects.toMatchObject({ code: 'forbidden' });
    await expect(client.start(echo, 1, { id: 'mine' })).rejects.toMatchObject({ code: 'invalid_request' });
  });
});
