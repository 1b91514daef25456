import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { promisify } from 'node:util';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { until } from '../support/until.js';
import { banner, childOf, FREE_PORTS, json, outlast, resultOf, tempFolder } from './fixtures.js';

const ROWS = 600_000;
const folder = tempFolder();
const csv = join(folder, 'people.csv');
const digest = (content: string | Uint8Array) => createHash('sha256').update(content).digest('hex');
let dev, api, ui, client, expected;

beforeAll(async () => {
  dev = outlast(['dev', 'examples/showcase', `--data=${folder}/data`, ...FREE_PORTS]);
  const ids = Array.from({ length: ROWS }, (_, id) => id);
  writeFileSync(csv, `id,name\n${ids.map((id) => `${id},"Zoë, no. ${id}"\n`).join('')}`);
  expected = digest(ids.map((id) => `{"id":"${id}","name":"Zoë, no. ${id}"}\n`).join(''));
  const printed = await banner(dev);
  ({ api, ui } = printed);
  client = await connect({ address: printed.temporal, storage: join(folder, 'data/storage') });
});
afterAll(() => client?.close());

/** Uploads the file with curl, and kills one of `dev`'s children while the status shows the import part-way through. */
async function killDuringImport(role: Parameters<typeof childOf>[1]) {
  const [worker, victim] = [childOf(dev, 'worker')!, childOf(dev, role)!];
  const curl = ['-sS', '-w', '\n%{http_code}', '-F', `file=@${csv}`, `${api}/operations/import-csv`];
  const [body, status] = (await promisify(execFile)('curl', curl)).stdout.split(/\n(?=\d+$)/);
  expect(status).toBe('202');
  const { id } = JSON.parse(body);

  // While it converts rows the worker runs in short bursts, so that no machine finishes between two heartbeats.
  let run;
  await until(async () => {
    if (run?.steps?.[0]?.name === 'convertRows') process.kill(worker, 'SIGSTOP');
    await sleep(60);
    run = await json(`${api}/runs/${id}`);
    const underWay = run.progress?.done > 2 ** 21 || run.finishedAt;
    if (underWay) process.kill(victim, 'SIGKILL');
    if (!underWay || victim !== worker) process.kill(worker, 'SIGCONT');
    return underWay;
  });
  expect(run.progress.message).toMatch(/rows$/);
  expect(run.progress.done).toBeLessThan(run.progress.total);
  return { id, links: run.links, done: run.progress.done };
}

/** Checks the output byte for byte, and gives the attempt with which each step finished. */
async function finish(id: string) {
  const result = await resultOf(api, id);
  expect(result).toMatchObject({ rows: ROWS, columns: ['id', 'name'] });
  const output = await fetch(`${api}/runs/${id}/files/${result.output.id}`);
  expect(digest(Buffer.from(await output.arrayBuffer()))).toBe(expected);

  const { events } = await client.temporal.workflow.getHandle(id).fetchHistory();
  const steps = events.flatMap((event) => event.activityTaskScheduledEventAttributes?.activityType.name ?? []);
  expect(steps).toEqual(['detectFormat', 'convertRows', 'joinParts']);
  return events.flatMap((event) => event.activityTaskStartedEventAttributes?.attempt ?? []);
}

const resumedAt = (id: string) =>
  dev.output
    .split('\n')
    .filter((line) => line.includes(id))
    .flatMap((line) => /Resuming at byte (\d+)/.exec(line)?.[1] ?? [])
    .map(Number);

test('kill -9 of the worker: the import resumes from its checkpoint', async () => {
  const { id, links, done } = await killDuringImport('worker');
  expect(await finish(id)).toEqual([1, 2, 1]);
  // Progress runs ahead of the checkpoint by at most one part, which is a little over 1 MiB here.
  expect(resumedAt(id)).toHaveLength(1);
  expect(resumedAt(id)[0]).toBeGreaterThan(done - 1.5 * 2 ** 20);

  expect(links.history).toMatch(`${ui}/namespaces/default/workflows/${id}`);
  expect((await fetch(links.history)).status).toBe(200);
});

test('kill -9 of the HTTP server: the import goes on', async () => {
  const { id } = await killDuringImport('api');
  await dev.printed(/The HTTP API ended with SIGKILL/);
  expect(await finish(id)).toEqual([1, 1, 1]);
});

test('kill -9 of Temporal: the import goes on', async () => {
  const { id } = await killDuringImport('temporal');
  await dev.printed(/Temporal is back/);
  await until(async () => (await fetch(`${api}/healthz`)).ok);
  expect(await finish(id)).toEqual([1, 1, 1]);
});
