// Questions on a stock server with a payload codec. They are answered while no worker runs, and then another version is deployed.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { z } from 'zod';
import { reversingCodec } from '../apps/passing/codec.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { poll } from '../support/until.js';
import { writeApp } from '../support/write-app.js';
import * as app from './app/workflows/operations.js';

const NOT_WAITING = { code: 'not_waiting' };

let site: Site;
let client: Site['client'];
/** A client that knows no contract. */
let stranger: Site['client'];

/** The body of each operation, before and after the deploy. */
const VERSIONS = {
  reordered: ["['a', 'b']", "['b', 'a']"].map(
    (list) => `Object.fromEntries(await Promise.all(${list}.map(async (of) => [of, await run.ask('approve', of)])))`,
  ),
  extended: ["await run.ask('approve', 'a')", "[await run.ask('approve', 'a'), 'new']"],
  converted: ["await run.waitFor('approve')", "await run.ask('approve', 'a')"],
};

async function deploy(version: 0 | 1) {
  const operations = Object.entries(VERSIONS).map(
    ([name, bodies]) =>
      `export const ${name} = operation({ name: '${name}', signals: { approve: z.any() } }, async (_, run) => ${bodies[version]});`,
  );
  const folder = writeApp(join(site.folder, `${version}`), {
    'activities/steps.ts': `export * from ${JSON.stringify(resolve('test/questions/app/activities/steps.js'))};`,
    'workflows/shared.ts': readFileSync('test/questions/app/workflows/operations.ts'),
    'workflows/all.ts': `
      import { operation } from 'outlast/workflows';
      import { z } from 'zod';
      ${operations.join('\n')}`,
  });
  const worker = site.startProcess([resolve('test/resume/worker.js'), folder]);
  await worker.printed(/worker ready/);
  return worker;
}

beforeAll(async () => {
  site = await openSite({ address: servers.stock });
  const settings = { ...site.settings, payloadCodecs: [reversingCodec] };
  client = await connect({ ...settings, operations: Object.values(app) });
  stranger = await connect(settings);
});
afterAll(() => Promise.all([client.close(), stranger.close(), site.close()]));

const answer = (id, question, by, through = client) => through.signal(id, 'approve', { by }, { to: question.id });
const versioned = (name) => contract({ name, signals: { approve: z.any() } });
const resultOf = (id) => client.result(id, { signal: AbortSignal.timeout(100_000) });

/** Starts a run, and returns its id and its questions once it has this many waits. */
async function begin(operation, input, count) {
  const { id } = await client.start(operation, input);
  const { waitingFor } = await poll(() => client.get(id).then((run) => run.waitingFor?.length === count && run));
  return [id, ...waitingFor.filter((wait) => wait.id)];
}

test('the first answer wins with every worker down, and a deploy gives none to another request', async () => {
  const key = randomUUID();
  const worker = await deploy(0);
  const [[id, one, two, three], [racing, a, b], [canceled, unwanted], reordered, extended, [converted]] =
    await Promise.all([
      begin(app.together, { count: 3, pad: 3000 }, 3),
      begin(app.firstOf, key, 3),
      begin(app.refunds, ['only'], 1),
      begin(versioned('reordered'), null, 2),
      begin(versioned('extended'), null, 1),
      begin(versioned('converted'), null, 1),
    ]);
  const [[inTime, soon], [tooLate, missed]] = await Promise.all([1, 2].map(() => begin(app.hurried, 8000, 2)));
  await worker.kill();

  await answer(inTime, soon, 'ann');
  expect((await answer(id, one, 'ann')).waitingFor).toEqual([two, three]);
  for (const through of [client, stranger]) {
    await expect(answer(id, one, 'bob', through)).rejects.toMatchObject(NOT_WAITING);
  }
  await answer(id, two, 'cy', stranger);
  await expect(answer(id, two, 'cy', stranger)).rejects.toMatchObject(NOT_WAITING);
  await expect(answer(id, two, 'bob')).rejects.toMatchObject(NOT_WAITING);
  await client.temporal.workflow.getHandle(id).signal('approve', { by: 7 }, { to: three.id });
  expect(await client.questions(id)).toEqual([three]);
  await answer(id, three, 'dee');

  await answer(racing, b, 'first');
  await client.signal(racing, 'note', 'second');
  await answer(racing, a, 'third');
  await client.cancel(canceled);
  await expect(answer(canceled, unwanted, 'ann')).rejects.toMatchObject(NOT_WAITING);
  expect(await client.questions(canceled)).toEqual([]);
  await poll(async () => (await client.questions(tooLate)).length === 0);
  await expect(answer(tooLate, missed, 'ann')).rejects.toMatchObject({ message: expect.stringContaining('timed out') });

  await deploy(1);
  expect(await resultOf(id)).toEqual(['@ann', '@cy', '@dee']);
  expect(await resultOf(inTime)).toEqual({ by: '@ann' });
  await expect(resultOf(racing)).rejects.toMatchObject({ code: 'step_failed' });
  site.open(key, 'repaired');
  expect(await resultOf((await client.retry(racing, { resume: true })).id)).toEqual({ by: '@first' });

  for (const [run, ...questions] of [reordered, extended]) {
    for (const question of questions) await answer(run, question, `for ${question.request}`);
  }
  await client.signal(converted, 'approve', 'plain');
  expect(await resultOf(reordered[0])).toEqual({ a: { by: 'for a' }, b: { by: 'for b' } });
  expect(await resultOf(extended[0])).toEqual([{ by: 'for a' }, 'new']);
  expect(await resultOf(converted)).toBe('plain');
});
