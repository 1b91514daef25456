import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { openStorage } from '../../dist/storage/storage.js';
import { sweepStorage } from '../../dist/storage/sweep.js';
import { reversingCodec } from '../apps/passing/codec.js';
import { servers } from '../support/servers.js';
import { openSite, type Site } from '../support/site.js';
import { writeApp } from '../support/write-app.js';
import { refusal, story } from './resuming.js';

const folder = mkdtempSync(join(tmpdir(), 'outlast-resume-'));
const from = (file: string) => JSON.stringify(resolve('test/resume/app', file));

/** Each operation calls these steps, and then one that fails. `old` is a step that the second version lacks. */
const VERSIONS = {
  added: ['work other', 'third work other'],
  reordered: ['work third', 'third work'],
  removed: ['work third', 'third'],
  replaced: ['work', 'third'],
  renamed: ['old', 'third'],
};

function app(version: 0 | 1) {
  const operations = Object.entries(VERSIONS).map(([name, calls]) => {
    const code = calls[version].split(' ').map((step) => `await steps.${step}({ tag, name: '${step}' });`);
    return `export const ${name} = operation({ name: '${name}' }, async ({ tag }) => {
      ${code.join(' ')} return steps.local({ tag, name: 'ship', breaks: true });
    });`;
  });
  return writeApp(join(folder, `${version}`), {
    'activities/steps.ts': `
      import { step } from 'outlast/activities';
      import { work } from ${from('activities/steps.js')};
      export * from ${from('activities/steps.js')};
      ${version === 0 ? 'export const old = step((job) => work(job));' : ''}`,
    'workflows/all.ts': `
      import { operation } from 'outlast/workflows';
      import * as steps from '../activities/steps.js';
      ${operations.join('\n')}
      export const keeps = operation({ name: 'keeps' }, async ({ tag, upload }, run) => {
        const note = await steps.write('written');
        const texts = await run.map([0, 1, 2, 3, 4, 5, 6, 7].map((index) => ({ tag, index })), steps.large, { concurrency: 4 });
        await run.sleep(1);
        const counted = await run.call(steps.counting, { tag, padding: 5000 });
        return { note, counted, texts: texts.map((text) => text.slice(0, 7) + text.length), upload: await steps.read(upload) };
      });`,
  });
}

let site: Site;
let client;
const failed = {};

// The runs fail on a stock server with a payload codec. The worker is then killed, and another version is deployed.
beforeAll(async () => {
  site = await openSite({ address: servers.stock });
  client = await connect({ ...site.settings, payloadCodecs: [reversingCodec] });
  const worker = site.startProcess([resolve('test/resume/worker.js'), app(0)]);
  const upload = await client.upload('uploaded', { name: 'upload.txt' });
  await worker.printed(/worker ready/);
  await Promise.all(
    [...Object.keys(VERSIONS), 'keeps'].map(async (name) => {
      const run = story(site, client);
      failed[name] = { run, id: await run.fail(name, { upload }) };
      run.fix('ship');
    }),
  );
  await worker.kill();
  await site.startProcess([resolve('test/resume/worker.js'), app(1)]).printed(/worker ready/);
});
afterAll(async () => {
  await Promise.all([client.close(), site.close()]);
  rmSync(folder, { recursive: true });
});

test.concurrent.each([
  ['added', 'work other ship third ship'],
  ['reordered', 'work third ship ship'],
  ['removed', 'work third ship ship'],
])('a run is resumed after a deploy that %s a step', async (name, did) => {
  const { run, id } = failed[name];
  expect(await run.resultOfResuming(id)).toBe('ship');
  expect(run.did().join(' ')).toBe(did);
});

test.concurrent.each([
  ['renamed', 'old ship'],
  ['replaced', 'work ship third'],
])('a run is not resumed after a deploy that %s a finished step', async (name, did) => {
  const { run, id } = failed[name];
  await expect(run.resultOfResuming(id)).rejects.toMatchObject(refusal(/now calls the step "third", and no longer/));
  expect(run.did().join(' ')).toBe(did);
});

test.concurrent('large values, checkpoints and files stay encoded, and outlast the runs that made them', async () => {
  const { run, id } = failed['keeps'];
  const storage = openStorage(site.settings.storage, client.engine.namespace);
  async function forget(...gone: string[]) {
    const isRetained = async (runId) => !gone.some((each) => runId.startsWith(each));
    const sweep = { storage, nowMs: Date.now() + 48 * 3_600_000, isRetained, proceed: async () => {} };
    const swept = { files: 0, runs: 0 };
    await sweepStorage(sweep, { kind: 'files' }, swept);
    return swept;
  }
  run.fix('count 2');
  const second = await run.failed(await run.resume(id));
  expect((await forget(id)).runs).toBeGreaterThan(0);
  run.fix('count 3');
  const third = await run.resume(second);
  const { note, ...rest } = await client.result(third);
  await forget(id, second);

  const texts = [0, 1, 2, 3, 4, 5, 6, 7].map((index) => `secret${index}400000`);
  expect(rest).toEqual({ counted: 'counted', texts, upload: 'uploaded' });
  expect(await text(await client.download(third, note))).toBe('written');
  expect(run.did()).toEqual([...texts.map(() => 'large'), 'count 0', 'count 1', 'count 2', 'count 3']);
  const stored = readdirSync(site.settings.storage, { recursive: true, withFileTypes: true });
  const values = stored.filter(({ parentPath }) => parentPath.endsWith('values'));
  expect(values.length).toBeGreaterThan(2);
  expect(values.filter(({ parentPath, name }) => readFileSync(join(parentPath, name)).includes('secret'))).toEqual([]);
});
