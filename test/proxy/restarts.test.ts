import { statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { FREE_PORTS, outlast, tempFolder } from '../cli/fixtures.js';
import { until } from '../support/until.js';
import { ASYNC, follow, onSharedServer, send, startProxy, startUpstream } from './fixtures.js';

const POST = { method: 'POST', body: 'once', headers: ASYNC };
const runOf = async (accepted: Awaited<ReturnType<typeof send>>) => (await send(accepted.json().links.self)).json();

test.concurrent('after a kill, an answer that was in is kept, a GET is sent again and a POST is not', async () => {
  const upstream = await startUpstream();
  const data = tempFolder();
  const args = [`http://${upstream.host}`, ...FREE_PORTS, '--data', data, '--wait=50ms'];
  const { url, process } = await startProxy(args);
  const answered = await send(`${url}/answered`, { method: 'POST' });
  const [post, get] = [await send(`${url}/post`, POST), await send(`${url}/get`, { headers: { Cookie: 'a=1' } })];
  expect([answered.status, post.status, get.status]).toEqual([202, 202, 202]);
  await Promise.all([upstream.called('/post'), upstream.called('/get')]);
  (await upstream.called('/answered')).outgoing.writeHead(201, { 'Set-Cookie': ['a=1', 'b=2'] }).end('kept');
  await until(async () => (await runOf(answered)).status === 'succeeded');

  await process.kill('SIGKILL');
  await startProxy([...args, `--port=${new URL(url).port}`]);
  expect(await follow(answered)).toMatchObject({
    status: 201,
    text: 'kept',
    headers: { 'set-cookie': ['a=1', 'b=2'] },
  });
  const again = await upstream.called('/get', 2);
  again.outgoing.end(again.incoming.headers.cookie);
  expect((await follow(get)).text).toBe('a=1');
  expect((await follow(post)).json().error.code).toBe('worker_lost');
  expect([upstream.calls('/answered').length, upstream.calls('/post').length]).toEqual([1, 1]);
  expect(statSync(join(data, 'proxy/secret')).mode & 0o777).toBe(0o600);
  upstream.close();
});

test.concurrent('limits hold over all methods, a refused POST is tried again, and SIGTERM drains', async () => {
  const upstream = await startUpstream();
  const env = onSharedServer();
  const args = [`http://${upstream.host}`, '--port=0', '--wait=90s', '--concurrency=1', '--rate-limit=1/s'];
  const { url, process } = await startProxy(args, env);

  upstream.close();
  const refused = await send(`${url}/refused`, POST);
  await until(async () => (await runOf(refused)).steps?.[0]?.lastError?.code === 'upstream_failed');
  await upstream.reopen();
  const first = await upstream.called('/refused');
  const keyed = { 'Idempotency-Key': 'held' };
  const held = send(`${url}/held`, { headers: keyed });
  const queued = await send(`${url}/held`, { headers: { ...keyed, ...ASYNC } });
  await until(async () => (await runOf(queued)).queuePosition === 1);
  first.outgoing.end(first.body);
  expect((await follow(refused)).text).toBe('once');

  const second = await upstream.called('/held');
  expect(second.atMs - first.atMs).toBeGreaterThan(500);
  const left = await send(`${url}/left`, POST);
  process.signal('SIGTERM');
  await process.printed(/Stopping/);
  second.outgoing.end('drained');
  expect((await held).text).toBe('drained');
  expect(await process.exited).toBe(0);
  expect(upstream.calls('/left')).toEqual([]);

  await startProxy([...args, `--port=${new URL(url).port}`], env);
  (await upstream.called('/left')).outgoing.end('by the next proxy');
  expect((await follow(left)).text).toBe('by the next proxy');
  upstream.close();
});

test.concurrent.each([
  [[], /needs OUTLAST_SECRET/],
  [['--rate-limit=fast'], /--rate-limit cannot be "fast"/],
])('does not start with no secret and %j', async (flags, message) => {
  const upstream = await startUpstream();
  const env = { ...onSharedServer(), OUTLAST_SECRET: '' };
  const proxy = outlast(['proxy', `http://${upstream.host}`, '--port=0', ...flags], env);
  await proxy.printed(message);
  expect(await proxy.exited).toBe(1);
  upstream.close();
});
