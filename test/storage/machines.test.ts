// Two servers and two workers that share only Temporal and S3.
import { mkdirSync, readdirSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { openSite } from '../support/site.js';
import { startRelay } from '../support/relay.js';
import { s3Environment, startS3 } from './s3-server.js';

const app = resolve('test/storage/app');
const processes = [];
let s3, relay, site, workers, one, other;

/** Each has a working folder and a temporary folder of its own. */
function machine(name: string, ...args: string[]) {
  const cwd = join(site.folder, name);
  mkdirSync(cwd);
  const env = { ...site.env, ...s3Environment(relay.url), OUTLAST_STORAGE: 's3://test/app', TMPDIR: cwd };
  processes.push(startProcess([resolve('dist/cli/main.js'), ...args], { cwd, env }));
  return processes.at(-1);
}

beforeAll(async () => {
  [s3, site] = await Promise.all([startS3(), openSite()]);
  relay = await startRelay(s3.port);
  const servers = ['one', 'other'].map((name) => machine(name, 'serve', app, '--port=0'));
  workers = ['first', 'second'].map((name) => machine(name, 'worker', app, '--drain=1ms'));
  [one, other] = await Promise.all(
    servers.map(async (server) => (await server.printed(/ready at (http:\S+\d)/, 120_000))[1]),
  );
  await Promise.all(workers.map((worker) => worker.printed(/worker is ready/, 120_000)));
}, 600_000);

afterAll(async () => {
  await Promise.all(processes.map((started) => started.kill()));
  relay.close();
  await Promise.all([s3.stop(), site.close()]);
});

async function start(server: string) {
  const body = new FormData();
  body.append('file', new File(['quiet words'], 'words.txt'));
  body.append('hold', 'true');
  return fetch(`${server}/operations/shout`, { method: 'POST', body });
}

async function held() {
  const { id } = await (await start(one)).json();
  const { pid } = await site.reached(id, 'begin');
  return { id, worker: workers.find((worker) => worker.pid === pid) };
}

const resultAt = (server, id) => fetch(`${server}/runs/${id}/result`, { headers: { prefer: 'wait=60' } });

test('while S3 is down callers get 503, and a run waits without losing its only attempt', async () => {
  const { id, worker } = await held();
  relay.down();
  site.open(id, 'go');
  const refused = await start(other);
  expect([refused.status, (await refused.json()).error.code]).toEqual([503, 'unavailable']);
  await worker.printed(/storage is down.*waiting for it/);
  expect((await (await fetch(`${other}/runs/${id}`)).json()).status).toBe('running');
  relay.up();
  expect((await (await resultAt(other, id)).json()).output.size).toBe(11);
  expect(site.effects(id, 'begin')).toHaveLength(1);

  relay.down();
  expect((await resultAt(one, id)).status).toBe(503);
  relay.up();
});

test('a run is started on one server, moves between workers, and is watched and downloaded on the other', async () => {
  const { id, worker } = await held();
  const events = await fetch(`${other}/runs/${id}/events`);
  expect(await worker.kill('SIGTERM')).toBe(0);
  expect((await site.reached(id, 'begin', 2)).pid).toBe(workers.find((each) => each !== worker).pid);
  site.open(id, 'go');

  const seen = [...(await events.text()).matchAll(/^data: ?(.*)$/gm)].map(([, run]) => JSON.parse(run).status);
  expect([seen[0], seen.at(-1)]).toEqual(['running', 'succeeded']);
  const { output, large } = await (await resultAt(other, id)).json();
  expect(large).toBe('QUIET WORDS'.padEnd(300_000, '!'));
  const file = `${other}/runs/${id}/files/${output.id}`;
  expect(await (await fetch(file)).text()).toBe('QUIET WORDS');
  expect(await (await fetch(file, { headers: { range: 'bytes=6-' } })).text()).toBe('WORDS');
  expect(readdirSync(site.folder, { recursive: true }).filter((path) => /storage/.test(path))).toEqual([]);
});
