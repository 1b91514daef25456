import { randomUUID } from 'node:crypto';
import { expect, test } from '@jest/globals';
import { ASYNC, follow, onSharedServer, send, startProxy, startUpstream } from './fixtures.js';

test('while the secret is rotated, each request is sent once and every proxy has its response', async () => {
  const upstream = await startUpstream();
  const env = onSharedServer();
  const [old, next] = [env.OUTLAST_SECRET, randomUUID()];
  const start = (OUTLAST_SECRET, OUTLAST_SECRET_FALLBACK = '') =>
    startProxy([`http://${upstream.host}`, '--port=0'], { ...env, OUTLAST_SECRET, OUTLAST_SECRET_FALLBACK });
  const post = ({ url }, key, body = 'once') =>
    send(`${url}/${key}`, { method: 'POST', body, headers: { ...ASYNC, Cookie: 'a=1', 'Idempotency-Key': key } });

  const [before, first] = await Promise.all([start(old), start(old, next)]);
  const accepted = await post(before, 'earlier');
  (await upstream.called('/earlier')).outgoing.end('from before');
  await follow(accepted);
  await before.process.kill('SIGTERM');
  const second = await start(next, old);

  const oldLink = accepted.headers.location.replace(before.url, second.url);
  expect((await send(oldLink)).text).toBe('from before');
  expect((await post(second, 'earlier')).text).toBe('from before');
  expect((await post(second, 'earlier', 'another body')).json().error.code).toBe('idempotency_conflict');

  const keys = ['a', 'b', 'c', 'd'];
  const pairs = await Promise.all(keys.map((key) => Promise.all([post(first, key), post(second, key)])));
  for (const [one, other] of pairs) expect(one.json().id).toBe(other.json().id);
  for (const key of keys) (await upstream.called(`/${key}`)).outgoing.end(key);
  const answers = await Promise.all(pairs.flat().map(follow));
  expect(answers.map(({ text }) => text)).toEqual(keys.flatMap((key) => [key, key]));
  expect(upstream.seen).toHaveLength(1 + keys.length);
  upstream.close();
});
