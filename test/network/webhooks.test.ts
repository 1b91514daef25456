import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { Webhook } from 'standardwebhooks';
import { held, shared } from '../apps/http/activities/tasks.js';
import { expectProblem, serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

const webhookSecret = `whsec_${Buffer.alloc(24, 7).toString('base64')}`;
const received = [];
const at = (path) => received.filter((each) => each.path === path);

/** The path lists the status of each answer in turn; the last one stays. 0 is no answer. */
const receiver = createServer(async (request, response) => {
  const [path, body] = [request.url, await text(request)];
  const statuses = path.split('/')[1].split('-');
  const status = statuses[at(path).length] ?? statuses.at(-1);
  received.push({ path, headers: request.headers, event: new Webhook(webhookSecret).verify(body, request.headers) });
  if (status !== '0') response.writeHead(Number(status), { location: '/200/redirected' }).end();
});

let site: Site;
let [client, api, origin, worker] = [];

beforeAll(async () => {
  await once(receiver.listen(0, '127.0.0.1'), 'listening');
  origin = `http://127.0.0.1:${receiver.address().port}`;
  site = await openSite({ app: 'test/apps/http' });
  client = await connect({ ...site.settings, webhookOrigins: [origin] });
  api = await serve({ client, apiKey: 'the-key', secret: 'sixteen characters' });
  worker = await site.startWorker({ webhookSecret });
});
afterAll(async () => {
  receiver.closeAllConnections();
  receiver.close();
  await Promise.all([api.close(), client.close(), site.close()]);
});

const deliveryOf = (path) => client.temporal.workflow.getHandle(`outlast/webhook/${at(path)[0].headers['webhook-id']}`);

test('each way that a run ends is signed and sent, with no token in its links', async () => {
  const ids = {};
  for (const end of ['succeeded', 'failed', 'canceled']) {
    const headers = { authorization: 'Bearer the-key', 'webhook-url': `${origin}/204/${end}` };
    ids[end] = (await api.post('/operations/held', { fail: end === 'failed' }, headers)).body.id;
    await (end === 'canceled' ? client.cancel(ids[end]) : site.open(ids[end], 'go'));
  }
  for (const [end, id] of Object.entries(ids)) {
    const { event } = await until(() => at(`/204/${end}`)[0]);
    const run = await client.get(id);
    expect(event).toEqual({
      type: `run.${end}`,
      timestamp: run.finishedAt,
      data: { ...run, links: expect.anything() },
    });
    expect(event.data.links.self).toBe(`${api.url}/runs/${id}`);
  }
});

test('only 2xx counts: it is sent again with the same id, through a crash, and the run does not wait', async () => {
  const path = '/302-0-200/retried';
  const { id } = await client.start(held, {}, { webhook: origin + path });
  site.open(id, 'go');
  await until(() => at(path).length === 1);
  expect((await client.get(id)).status).toBe('succeeded');
  await worker.printed(/got 302/);
  await until(() => at(path).length === 2);
  await worker.kill();
  worker = await site.startWorker({ webhookSecret });
  await worker.printed(/Resuming 1 step of a worker that died/);

  await deliveryOf(path).result();
  const header = (name) => new Set(at(path).map(({ headers }) => headers[name])).size;
  expect([at(path).length, header('webhook-id'), header('webhook-timestamp'), header('webhook-signature')]).toEqual([
    3, 1, 3, 3,
  ]);
  expect(at('/200/redirected')).toEqual([]);
});

test('410 stops it', async () => {
  const { id } = await client.start(held, {}, { webhook: `${origin}/410/gone` });
  site.open(id, 'go');
  await until(() => at('/410/gone')[0]);
  await expect(deliveryOf('/410/gone').result()).rejects.toThrow();
  expect(at('/410/gone')).toHaveLength(1);
});

test('a URL off the list is refused, and so is a webhook for a start that may join', async () => {
  for (const url of [
    origin.replace('127.0.0.1', 'localhost'),
    `${origin}0`,
    origin.replace('//', '//a:b@'),
    'file:///a',
    'soon',
  ]) {
    const answer = await api.post('/operations/echo', 1, {
      authorization: 'Bearer the-key',
      'webhook-url': `${url}/secret`,
    });
    expectProblem(answer, 400, 'invalid_request', /webhook/i);
    expect(answer.body.detail).not.toContain('secret');
  }
  await expect(client.start(shared, undefined, { webhook: origin })).rejects.toMatchObject({ code: 'invalid_request' });
});
