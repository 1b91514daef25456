import { once } from 'node:events';
import { createServer } from 'node:http';
import { afterAll, afterEach, beforeAll, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { createHandler } from 'outlast/http';
import { Webhook } from 'standardwebhooks';
import { webhookSteps } from '../../worker/steps/webhooks.js';
import { openSite } from '../support/site.js';

const idle = contract({ name: 'idle' });
const [OLD, NEW] = ['the old one, with a comma', 'the new one, with a comma'];
let site;

beforeAll(async () => void (site = await openSite()));
afterAll(() => site.close());
afterEach(() =>
  Object.keys(process.env).forEach((name) => /^OUTLAST_(API|SECRET|WEBHOOK)/.test(name) && delete process.env[name]),
);

function server(options = {}) {
  const handler = createHandler({ operations: [idle], client: site.client, ...options });
  return (url: string, key?: string, init = {}) => {
    const headers = { ...(key && { authorization: `Bearer ${key}` }), 'idempotency-key': 'one' };
    return handler(new Request(new URL(url, 'http://localhost'), { headers, ...init }));
  };
}
const start = async (send, key) => (await send('/operations/idle', key, { method: 'POST' })).json();
const statuses = (send, keys) => Promise.all(keys.map(async (key) => (await send('/operations', key)).status));

test('both API keys are accepted whole, and a caller keeps its idempotency keys when it changes over', async () => {
  Object.assign(process.env, { OUTLAST_API_KEY: 'old,key', OUTLAST_API_KEY_FALLBACK: 'new,key' });
  const send = server();
  expect(await statuses(send, ['old,key', 'new,key', 'old', 'key', undefined])).toEqual([200, 200, 401, 401, 401]);
  expect((await start(send, 'new,key')).id).toBe((await start(send, 'old,key')).id);
  expect(await statuses(server({ apiKey: process.env.OUTLAST_API_KEY }), ['new,key'])).toEqual([200]);
});

test("a handler with a key of its own does not accept the variable's fallback", async () => {
  Object.assign(process.env, { OUTLAST_API_KEY: 'old', OUTLAST_API_KEY_FALLBACK: 'new' });
  expect(await statuses(server({ apiKey: 'own' }), ['own', 'old', 'new'])).toEqual([200, 401, 401]);
  expect(await statuses(server({ apiKey: 'own', apiKeyFallback: 'next' }), ['next', 'new'])).toEqual([200, 401]);
});

test("in each deploy of a rotation, old and new servers accept each other's links", async () => {
  const deploys = [[OLD], [OLD, NEW], [NEW, OLD], [NEW]].map(([secret, secretFallback]) =>
    server({ apiKey: 'k', secret, secretFallback }),
  );
  const links = await Promise.all(deploys.map(async (send) => (await start(send, 'k')).links.self));
  const accepted = await Promise.all(
    deploys.map((send) => Promise.all(links.map(async (link) => (await send(link)).status))),
  );
  expect(accepted).toEqual([
    [200, 200, 401, 401],
    [200, 200, 200, 200],
    [200, 200, 200, 200],
    [401, 401, 200, 200],
  ]);
});

test.each([
  [{ OUTLAST_API_KEY_FALLBACK: 'k' }, { public: true }, /OUTLAST_API_KEY is not set, but its fallback/],
  [{ OUTLAST_SECRET_FALLBACK: OLD }, { apiKey: 'k' }, /OUTLAST_SECRET is not set, but its fallback/],
  [{}, { apiKey: 'k', secret: OLD, secretFallback: 'short' }, /secretFallback.*fewer than 16/],
  [{}, { apiKey: 'k', apiKeyFallback: ['a', 'b'] }, /is not text/],
])('a handler is refused with %j and %j', (env, options, says) => {
  Object.assign(process.env, env);
  expect(() => server(options)).toThrow(says);
});

test('a webhook is signed with both secrets', async () => {
  const [first, second, third] = [1, 2, 3].map((fill) => `whsec_${Buffer.alloc(24, fill).toString('base64')}`);
  let headers;
  const receiver = createServer((request, response) => response.end(void ({ headers } = request)));
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  Object.assign(process.env, { OUTLAST_WEBHOOK_SECRET: first, OUTLAST_WEBHOOK_SECRET_FALLBACK: second });
  const delivery = { url: `http://127.0.0.1:${receiver.address().port}`, id: 'a', runId: 'a' };
  await webhookSteps(site.client.engine, first).sendWebhook(delivery, '1');
  receiver.close().closeAllConnections();

  expect([first, second].map((secret) => new Webhook(secret).verify('1', headers))).toEqual([1, 1]);
  expect(() => new Webhook(third).verify('1', headers)).toThrow();
  expect(() => webhookSteps(site.client.engine, first, 'plain')).toThrow(
    /OUTLAST_WEBHOOK_SECRET_FALLBACK is not "whsec_"/,
  );
});
