import { once } from 'node:events';
import { request } from 'node:http';
import { json as readJson } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { freePort } from '../../local/server/ports.js';
import { openSite } from '../support/site.js';
import { until } from '../support/until.js';
import { json, makeApp, outlast, resultOf } from './fixtures.js';

const { folder } = makeApp({
  '.env': Buffer.from('\ufeffWORD=from-file\r\n', 'utf16le'),
  'activities/a.ts': `import { setTimeout as sleep } from 'node:timers/promises';
    import { task } from 'outlast/activities';
    export const hold = task({ name: 'hold' }, async (_, ctx) => {
      setInterval(() => {}, 1000);
      if (ctx.resumeFrom()) return [ctx.resumeFrom(), process.env.WORD];
      ctx.checkpoint('resumed');
      ctx.progress({ message: 'holding' });
      await sleep(50_000, undefined, { signal: ctx.signal });
    });`,
});

let site, serve, api;
const urlOf = async (started) => (await started.printed(/ready at (http:\/\/localhost:\d+)/))[1];
beforeAll(async () => {
  site = await openSite();
  serve = outlast(['serve', folder, '--port=0', '--trust-proxy'], site.env);
  api = await urlOf(serve);
});
afterAll(() => site.close());

async function holding() {
  const { id } = await json(`${api}/operations/hold`, null);
  await site.runWhere(id, (run) => run.progress);
  return id;
}

test('a worker drains on SIGTERM, exits at once on a second signal, and exits when idle', async () => {
  const first = outlast(['worker', folder, '--drain=50ms'], site.env);
  const drained = await holding();
  expect(await first.kill('SIGTERM')).toBe(0);

  const second = outlast(['worker', folder, '--metrics-port=0'], site.env);
  expect(await resultOf(api, drained)).toEqual(['resumed', 'from-file']);
  const cut = await holding();
  const [, metricsPort] = await second.printed(/"metricsPort":(\d+)/);
  expect(await (await fetch(`http://127.0.0.1:${metricsPort}/metrics`)).text()).toContain('temporal_');
  second.signal('SIGINT');
  await second.printed(/Stopping/);
  await until(() => !second.signal('SIGINT'), 5000);
  expect(await second.exited).toBe(130);

  expect(await outlast(['worker', folder, '--exit-when-idle=1s'], site.env).exited).toBe(0);
  expect((await site.client.get(cut)).status).toBe('succeeded');
});

test('serve --trust-proxy makes links from the forwarded headers', async () => {
  const headers = { 'X-Forwarded-Host': 'localhost:8443', 'X-Forwarded-Proto': 'https' };
  expect((await (await fetch(api, { headers })).json()).routes[0]).toBe('GET https://localhost:8443/');
});

test('terminate needs serve --admin, and says so', async () => {
  const admin = outlast(['serve', folder, '--port=0', '--admin'], site.env);
  const { id } = await json(`${api}/operations/hold`, null);
  const refused = outlast(['terminate', id, '--url', api]);
  await refused.printed(/outlast serve --admin/);
  expect(await refused.exited).toBe(1);

  const done = outlast(['terminate', id, '--url', await urlOf(admin), '--reason', 'It hangs.']);
  await done.printed(/status +canceled[^]*\(terminated\)/);
  expect(await done.exited).toBe(0);
});

test('on SIGTERM, serve finishes an upload and does not wait for an event stream', async () => {
  const upload = request(`${api}/files?name=slow.txt`, { method: 'POST', headers: { Expect: '100-continue' } });
  await once(upload, 'continue');
  upload.write('abc');
  const { links } = await json(`${api}/operations/hold`, null);
  const events = (await fetch(links.events)).text().catch(() => {});

  serve.signal('SIGTERM');
  await events;
  const [response] = await once(upload.end('def'), 'response');
  expect(await readJson(response)).toMatchObject({ name: 'slow.txt', size: 6 });
  expect(await serve.exited).toBe(0);
});

test('with Temporal down, serve starts and says so, and a waiting worker can be stopped', async () => {
  const env = {
    ...site.env,
    TEMPORAL_ADDRESS: `127.0.0.1:${await freePort()}`,
    OUTLAST_API_KEY: 'a-key-for-this-test',
  };
  const worker = outlast(['worker', folder], env);
  const url = await urlOf(outlast(['serve', folder, '--port=0'], env));
  expect((await fetch(`${url}/operations`)).status).toBe(401);
  expect((await fetch(`${url}/healthz`)).status).toBe(503);
  await worker.printed(/The worker is waiting/);
  expect(await worker.kill('SIGTERM')).toBe(0);
});
