import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { EventSource } from 'eventsource';
import { applyStreamEvent } from 'outlast';
import { createHandler } from 'outlast/http';
import { connect } from 'outlast/remote';
import { CLI } from '../cli/fixtures.js';
import { documentedCalls } from '../http/documented.js';
import { expectProblem, serve } from '../http/serve.js';
import { startRelay } from '../support/relay.js';
import { poll, until } from '../support/until.js';
import { openApp, operations, reading } from './app.js';

const LINES = { accept: 'application/x-ndjson' };
const closing = [];
let app, api, remote, documented;

beforeAll(async () => {
  app = await openApp();
  api = await served();
  remote = await connect({ url: api.url });
  // The server imports the document on demand, which jest refuses once one of the concurrent tests has ended.
  documented = await documentedCalls(api);
});
afterAll(() => Promise.all(closing.map((each) => each.close())).then(app.close));

function kept(closable) {
  closing.push(closable);
  return closable;
}
const served = async (options = {}) => kept(await serve({ operations, client: app.client, ...options }));
const all = (stream) => reading(stream).ended;
const linesOf = (text) =>
  text
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
const linesAt = async (url, headers = {}) =>
  linesOf(await (await fetch(url, { headers: { ...LINES, ...headers } })).text());

function valuesOf(events) {
  const items = [];
  for (const event of events) applyStreamEvent(items, event);
  return items.map(({ value }) => value);
}

async function finished(...values) {
  const run = await app.talk();
  await run.say(...values);
  await run.end();
  return { ...run, url: `${api.url}/runs/${run.id}/stream`, events: await all(app.client.stream(run.id)) };
}

function launch(command: string, args: string[]) {
  const child = spawn(command, args);
  const seen = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].setEncoding('utf8').on('data', (text) => (seen[name] += text));
  return { seen, ended: once(child, 'close').then(([code]) => ({ code, ...seen })) };
}
const outlast = (...args: string[]) => launch(process.execPath, [CLI, ...args, '--url', api.url]);

test.concurrent('every kind of reader gets the same events, live and afterwards, and stops at the end', async () => {
  const values = ['a\n\ndata: b\r', '', null, 0, { é: ['😀'] }, '\ud83d'];
  const run = await app.talk();
  const { links } = await remote.get(run.id);
  const readers = [app.client, remote].map((client) => reading(client.stream(run.id)));
  const lines = linesAt(links.stream);
  const source = kept(new EventSource(links.stream));
  const messages = [];
  source.onmessage = ({ data, lastEventId }) => messages.push([lastEventId, JSON.parse(data)]);

  await run.say('withdrawn');
  await Promise.all([...readers.map(({ has }) => has(1)), until(() => messages.length)]);
  await run.repeat();
  await run.say(...values);
  await run.end();

  const events = await readers[0].ended;
  expect(events[1]).toEqual({ type: 'reset', id: expect.any(String), step: 'speak', call: events[0].call, keep: 0 });
  expect(valuesOf(events)).toEqual(values);
  for (const read of [readers[1].ended, lines, all(remote.stream(run.id))]) expect(await read).toEqual(events);
  await until(() => source.readyState === EventSource.CLOSED);
  expect(messages).toEqual(events.map((event) => [event.id, event]));
});

test.concurrent('a reader continues after an id, and a bad id is refused by both clients', async () => {
  const [{ id, url, events }, other] = await Promise.all([finished(1, 2, 3), finished(1)]);
  for (const client of [app.client, remote]) {
    expect(await all(client.stream(id, { after: events[0].id }))).toEqual(events.slice(1));
    expect(await all(client.stream(id, { after: events[2].id }))).toEqual([]);
    for (const after of ['nope', '', 'é\n😀&x=1', other.events[0].id]) {
      await expect(all(client.stream(id, { after }))).rejects.toMatchObject({ code: 'invalid_request' });
    }
    await expect(all(client.stream('nope'))).rejects.toMatchObject({ code: 'run_not_found' });
  }
  expect(await linesAt(`${url}?after=${events[0].id}`, { 'last-event-id': events[1].id })).toEqual(events.slice(2));

  const { call, seen } = documented;
  await call('streamRun', { id, query: { after: events[1].id } });
  await call('streamRun', { id, headers: { 'last-event-id': events[2].id } });
  await call('streamRun', { id: (await finished()).id });
  expect([...seen].filter((each) => each.startsWith('streamRun'))).toEqual(['streamRun 200', 'streamRun 204']);

  const typeFor = async (accept) =>
    (await fetch(url, { method: 'HEAD', headers: { accept } })).headers.get('content-type');
  expect(await typeFor('text/event-stream;q=0.5, Application/JSONL')).toBe('application/jsonl');
  expect(await typeFor('application/x-ndjson;q=0, */*')).toMatch(/^text\/event-stream/);
});

test.concurrent(
  'the remote client loses and repeats nothing when connections are cut in the middle of events',
  async () => {
    const relay = kept(await startRelay(Number(new URL(api.url).port)));
    const run = await app.talk();
    const values = Array.from({ length: 60 }, (_, index) => `${index} ${'😀'.repeat(2000)}`);
    let connections = 0;
    const counting = (url, init) => (connections++, fetch(url, init));
    const reader = reading((await connect({ url: relay.url, fetch: counting, retryFor: 0 })).stream(run.id));
    await run.say(values[0]);
    await reader.has(1);

    // The outage outlasts `retryFor`.
    relay.down();
    await run.say(...values.slice(1));
    await until(() => connections > 2);
    relay.cutAfter(150_000);
    relay.up();
    const before = connections;
    await reader.has(values.length);
    await run.end();
    expect((await reader.ended).map(({ value }) => value)).toEqual(values);
    expect(connections - before).toBeGreaterThan(1);
  },
);

test.concurrent('a reader that stops, in any way, frees its place on the server', async () => {
  const small = await served({ limits: { openWaits: 1 } });
  const run = await app.talk();
  await run.say(1, 2);
  const url = `${small.url}/runs/${run.id}/stream`;
  const isFree = () => poll(async () => (await fetch(url, { method: 'HEAD' })).ok);
  const client = await connect({ url: small.url });

  for await (const { value } of client.stream(run.id)) {
    expect(value).toBe(1);
    expectProblem(await small.get(url, LINES), 503, 'unavailable');
    break;
  }
  await isFree();
  expectProblem(await small.get(`${url}?after=nope`), 400, 'invalid_request');

  for (const each of [app.client, client]) {
    const abort = new AbortController();
    const reader = reading(each.stream(run.id, { signal: abort.signal }));
    await reader.has(2);
    abort.abort(new Error('Enough.'));
    await expect(reader.ended).rejects.toThrow('Enough.');
  }
  await isFree();

  const reader = reading(client.stream(run.id));
  await reader.has(2);
  await client.close();
  await expect(reader.ended).rejects.toMatchObject({ code: 'client_closed' });
  await isFree();
  expect(small.logged).toEqual([]);
  await run.end();
});

test.concurrent(
  'a slow reader is not read ahead of, and a stream that cannot be read never looks complete',
  async () => {
    const run = await app.talk();
    const first = reading(app.client.stream(run.id));
    for (let count = 1; count <= 6; count++)
      await run.say(...Array(4).fill('x'.repeat(200_000))).then(() => first.has(count * 4));
    await run.end();
    await first.ended;

    const logged = [];
    const handler = createHandler({
      operations,
      client: app.client,
      public: true,
      logger: { error: (...line) => logged.push(line) },
    });
    const lines = (
      await handler(new Request(`http://localhost/runs/${run.id}/stream`, { headers: LINES }))
    ).body.getReader();
    await lines.read();
    const client = await connect({ url: 'http://localhost', fetch: (url, init) => handler(new Request(url, init)) });
    const events = client.stream(run.id)[Symbol.asyncIterator]();
    await events.next();

    // Any part that had been read ahead would not show this damage.
    await app.damageStream(run.id);
    await expect(
      (async () => {
        while (!(await lines.read()).done);
      })(),
    ).rejects.toThrow();
    await expect(all({ [Symbol.asyncIterator]: () => events })).rejects.toMatchObject({ code: 'internal_error' });
    expect(logged).toHaveLength(2);
  },
);

test.concurrent('reading the run, or its token, opens its stream and questions, but answers nothing', async () => {
  const authorize = (request, { action, signal }) => request.headers.get('may') === (signal ?? action) && 'ada';
  const options = { operations, client: app.client, authorize, secret: 'sixteen characters' };
  const { url, get, post } = await served(options);
  const [run, asking] = await Promise.all([finished('hello'), app.ask(['secret'])]);
  const tokenOf = (each, actions?) => `?${createHandler(options).links(each, { actions }).stream.split('?')[1]}`;

  for (const [own, other, path] of [
    [run, asking, `/runs/${run.id}/stream`],
    [asking, run, `/runs/${asking.id}/questions`],
  ]) {
    for (const refused of [
      get(path, { may: 'approve' }),
      get(path + tokenOf(other)),
      get(path + tokenOf(own, ['cancel'])),
    ]) {
      expectProblem(await refused, 403, 'forbidden');
    }
    for (const allowed of [get(path, { may: 'read' }), get(path + tokenOf(own))]) {
      expect(JSON.stringify((await allowed).body)).toMatch(/hello|secret/);
    }
  }
  const { links } = (await get(`/runs/${run.id}`, { may: 'read' })).body;
  expect(links.stream.startsWith(`${url}/runs/${run.id}/stream?token=`)).toBe(true);
  expect(await linesAt(links.stream)).toEqual(run.events);

  const [{ id: to }] = asking.questions;
  const signal = `/runs/${asking.id}/signals/approve`;
  expectProblem(await post(`${signal}${tokenOf(asking)}&to=${to}`, {}), 403, 'forbidden');
  const refusal = await post(signal, {}, { may: 'approve' });
  expectProblem(refusal, 409, 'not_waiting');
  expect(JSON.stringify(refusal.body)).not.toMatch(new RegExp(`secret|"${to}\\b`));
  const { body } = await post(`${signal}?to=${to}`, {}, { may: 'approve' });
  expect(Object.keys(body)).toEqual(['id', 'operation', 'status', 'createdAt', 'links']);
});

test.concurrent('an answer over HTTP answers one question, and all questions are listed', async () => {
  const requests = Array.from({ length: 12 }, (_, cents) => ({ cents }));
  const { id, questions } = await app.ask(requests);
  expect(questions.map(({ request }) => request)).toEqual(requests);
  expect(await remote.questions(id)).toEqual(questions);
  const { call } = documented;
  expect(await call('listQuestions', { id })).toEqual({ questions });
  expect((await call('getRun', { id })).waitingFor).toEqual(questions.slice(0, 10));

  const to = questions[11].id;
  const answer = (query, body = {}) => api.post(`/runs/${id}/signals/approve${query}`, body);
  expectProblem(await answer('?to='), 400, 'invalid_request');
  expectProblem(await answer(`?to=${to}`, { by: 1 }), 422, 'invalid_input');
  for (const query of ['', '?to=nope']) expectProblem(await answer(query), 409, 'not_waiting');

  // The first response is lost, and the client's own repeat must not count as a second answer.
  const relay = kept(await startRelay(Number(new URL(api.url).port)));
  relay.dropAnswers(1);
  await (await connect({ url: relay.url, retryFor: 60_000 })).signal(id, 'approve', { by: 'Ada' }, { to });
  await expect(remote.signal(id, 'approve', { by: 'Bob' }, { to })).rejects.toMatchObject({ code: 'not_waiting' });
  for (const question of questions.slice(0, 11))
    await call('signal', { id, name: 'approve', query: { to: question.id }, body: {} });
  expect(await remote.result(id)).toEqual([...Array(11).fill({}), { by: 'Ada' }]);
  expect(await remote.questions(id)).toEqual([]);
});

test.concurrent('watch --stream prints text as text, other values as JSON, and says what is withdrawn', async () => {
  const run = await app.talk();
  const watching = outlast('watch', run.id, '--stream');
  await run.say('Hel', 'p');
  await until(() => watching.seen.stdout === 'Help');
  await run.repeat();
  await run.say('Hel', 'lo \ud83d', '\ude00\n\tred \x1b[31m\r\x9b\u202e', { row: '\x9b' }, 'end');
  await run.end();
  expect(await watching.ended).toEqual({
    code: 0,
    stdout:
      'Help\n[speak is repeated, and its last 2 items are withdrawn]\n' +
      'Hello 😀\n\tred \\u001b[31m\\u000d\\u009b\\u202e\n{"row":"\\u009b"}\nend\n',
    stderr: expect.stringMatching(/succeeded after .*\n$/),
  });
  const { stdout, stderr } = await outlast('watch', run.id, '--stream', '--json').ended;
  expect([linesOf(stdout), stderr]).toEqual([await all(remote.stream(run.id)), '']);
});

test.concurrent('status shows a question, and the command that it prints answers it once', async () => {
  const { id, questions } = await app.ask([{ note: '\x9b31m' }], [2]);
  const { stdout } = await outlast('status', id).ended;
  expect(stdout).toContain(`asks approve (${questions[0].id}): {"note":"\\u009b31m"}`);
  const words = /To answer it: outlast (.*)/.exec(stdout)[1].replace('<json>', '{"by":"Ada"}');
  const answer = () => launch('sh', ['-c', `"$0" "$1" ${words}`, process.execPath, CLI]).ended;
  expect(await answer()).toMatchObject({ code: 0 });
  const [second] = await poll(() => remote.questions(id).then((open) => open[0]?.request === 2 && open));
  expect(await answer()).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*has been answered/) });
  expect((await outlast('questions', id).ended).stdout).toBe(
    `asks approve (${second.id}): 2\n  To answer it: outlast signal ${id} approve --to ${second.id} --url ${api.url} '<json>'\n`,
  );
});
