import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { startEmbedded } from 'outlast/testing';
import { sitesOfThisFile } from '../support/site.js';
import { writeApp } from '../support/write-app.js';
import { operations, postCallback } from './scenarios.js';

const newSite = sitesOfThisFile();

async function unpack(archive) {
  const site = await newSite();
  execFileSync('tar', ['-xzf', join('test/upgrades', archive), '-C', site.folder]);
  return site;
}

describe.each(readdirSync('test/upgrades').filter((name) => name.endsWith('.tar.gz')))('what %s holds', (archive) => {
  test('replays', async () => {
    const site = await unpack(archive);
    const [, printed] = await site.startProcess(['test/upgrades/replay.js', site.folder]).printed(/replayed (.*)\n/);
    const { types, errors } = JSON.parse(printed);
    expect(errors).toEqual({ tampered: expect.stringContaining("'other'") });
    const helpers = ['lane', 'claim', 'alias', 'pacer', 'webhook'].map((name) => `outlast:${name}`);
    expect(types).toEqual(expect.arrayContaining([...helpers, 'values', 'undoes', 'fans', 'yearly']));
  });

  test('resumes', async () => {
    const site = await unpack(archive);
    const { ends, signaled, singleton, callback } = JSON.parse(
      readFileSync(join(site.folder, 'in-flight.json'), 'utf8'),
    );
    const { address, stop } = await startEmbedded({ data: join(site.folder, 'in-flight'), port: 0, uiPort: false });
    const settings = { address, taskQueue: 'outlast', storage: join(site.folder, 'in-flight/storage') };
    const client = await connect({ ...settings, operations });
    try {
      expect(await client.start('plain', { hold: true }, { idempotencyKey: 'kept' })).toMatchObject({
        id: Object.keys(ends)[0],
        progress: { done: 1, total: 2 },
      });
      expect((await client.start('joined', { key: 'b' })).id).toBe(singleton);
      await client.signal(signaled, 'go', 'after');
      expect(await postCallback(client, callback)).toBe(200);

      if (archive === 'v1.tar.gz') {
        // That release stored no code, so a deploy that does not fit would still stall its runs.
        const source = readFileSync('test/upgrades/app/workflows/operations.ts', 'utf8');
        const changed = writeApp(join(site.folder, 'changed'), {
          'workflows/operations.ts': source.replace('const rich =', 'await steps.refuse(); $&'),
        });
        cpSync('test/upgrades/app/activities', join(changed, 'activities'), { recursive: true });
        const env = { TEMPORAL_ADDRESS: address, OUTLAST_TASK_QUEUE: 'outlast', OUTLAST_STORAGE: settings.storage };
        const checking = site.startProcess(['dist/cli/main.js', 'check', changed, '--json'], env);
        expect(await checking.exited).toBe(2);
        const message = expect.stringMatching(/calls the step 'refuse' where the run called 'same'.*first release/);
        expect(JSON.parse(checking.output)).toMatchObject({
          staying: [],
          broken: [{ id: signaled, code: 'cannot_replay', message, fix: expect.stringContaining('patched()') }],
        });
      }

      await site.startWorker({ ...settings, app: 'test/upgrades/app' });
      for (const [id, end] of Object.entries(ends)) {
        await client.result(id).catch(() => {});
        expect(await client.get(id)).toMatchObject(end);
      }
    } finally {
      await Promise.all([site.killAll(), client.close(), stop()]);
    }
  });
});
