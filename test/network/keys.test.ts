import { createHash, randomUUID } from 'node:crypto';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { connect } from 'outlast/remote';
import { operations, serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';

let site: Site;
let api, remote;
beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http', operations });
  api = await serve({ client: site.client });
  remote = await connect({ url: api.url });
  await site.startWorker();
});
afterAll(() => api.close().then(site.close));

const utf8Bytes = (text: string) => Buffer.from(text).toString('latin1');
const digestOf = (...parts) => createHash('sha256').update(JSON.stringify(parts)).digest('hex');

const throughClient = (client) => ({
  start: async (idempotencyKey, input = 1) => (await client().start('echo', input, { idempotencyKey })).id,
  vote: (id, idempotencyKey, by) => client().signal(id, 'vote', { by }, { idempotencyKey }),
});
const throughHeader = (spell) => ({
  start: async (key, input = 1) =>
    (await api.post('/operations/echo', input, { 'Idempotency-Key': spell(key) })).body.id,
  vote: (id, key, by) => api.post(`/runs/${id}/signals/vote`, { by }, { 'Idempotency-Key': spell(key) }),
});
const doors = {
  'outlast/client': throughClient(() => site.client),
  'outlast/remote': throughClient(() => remote),
  curl: throughHeader(utf8Bytes),
};

async function idsOf(key: string, through = Object.values(doors)) {
  const ids = new Set();
  for (const door of through) ids.add(await door.start(key));
  return [...ids];
}

test.each(['müller-1', 'ключ 🔑', '100% "ü"', 'a\tb', '/m%C3%BCller', 'ü/%C3%BC'])(
  'the key %j makes one run, however it is sent',
  async (key) => expect(await idsOf(key)).toEqual([expect.stringMatching(/^echo-/)]),
);

test('so does a key that fetch sends as Latin-1, or that is quoted', async () => {
  const others = [throughHeader((key) => key), throughHeader((key) => `"${utf8Bytes(key)}"`)];
  expect(await idsOf('müller-2', [doors.curl, ...others])).toHaveLength(1);
});

test('keys that only look like an encoding of another stay apart', async () => {
  const keys = ['m%C3%BCller-3', 'müller-3', 'm%25C3%25BCller-3', 'a%20b', 'a b', '%FF', '%'];
  const ids = [];
  for (const key of keys) ids.push(...(await idsOf(key)));
  expect([ids.length, new Set(ids).size]).toEqual([keys.length, keys.length]);
});

test('a signal is taken once, however its key is sent', async () => {
  const { id } = await site.client.start('votes');
  await doors['outlast/client'].vote(id, 'müller', 'first');
  for (const door of Object.values(doors)) await door.vote(id, 'müller', 'repeat');
  await doors.curl.vote(id, 'last', 'last');
  expect(await site.client.result(id)).toEqual([{ by: 'first' }, { by: 'last' }]);
});

describe('a key that the first release stored', () => {
  const spellings = { 'outlast/client': (key) => key, 'outlast/remote': encodeURIComponent, curl: utf8Bytes };

  async function storeRun(storedKey: string, input = 1) {
    const { taskQueue } = site.settings;
    const workflowId = `echo-${digestOf(taskQueue, 'echo', undefined, storedKey).slice(0, 24)}`;
    await site.client.temporal.workflow.start('echo', { workflowId, taskQueue, args: [input] });
    return workflowId;
  }

  test.each(Object.keys(spellings))('from %s finds its run, and is taken for its signal', async (door) => {
    const key = `müller-${randomUUID()}`;
    const stored = await storeRun(spellings[door](key));
    expect(await idsOf(key)).toEqual([stored]);

    const { id } = await site.client.start('votes');
    const envelope = { v: 1, key: digestOf('vote', undefined, spellings[door](key)).slice(0, 32) };
    await site.client.temporal.workflow.getHandle(id).signal('vote', { by: 'first' }, envelope);
    await until(async () =>
      (await site.history(id)).events.some((event) => event.workflowExecutionSignaledEventAttributes),
    );
    for (const each of Object.values(doors)) await each.vote(id, key, 'repeat');
    await doors.curl.vote(id, 'last', 'last');
    expect(await site.client.result(id)).toEqual([{ by: 'first' }, { by: 'last' }]);
  });

  test('once for each way of sending it still finds, each way, the run that it made that way', async () => {
    const ways = Object.keys(spellings);
    const stored = await Promise.all(ways.map((way, input) => storeRun(spellings[way]('müller-4'), input)));
    expect(await Promise.all(ways.map((way, input) => doors[way].start('müller-4', input)))).toEqual(stored);
  });
});
