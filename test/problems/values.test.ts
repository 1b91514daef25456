import { cpSync, renameSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { connect } from 'outlast/client';
import { replayProblem } from '../../dist/client/status/replay-problem.js';
import { storageDown } from '../../dist/storage/outages.js';
import { until } from '../support/until.js';
import { holds, passes } from './app/workflows/values.js';
import { QUICK_TASK_RETRIES, sitesOnServerWith } from './own-server.js';

const APP = 'test/problems/app';
const LARGE = 'x'.repeat(300_000);
const MISSING = { code: 'storage_missing', fix: expect.stringContaining('OUTLAST_STORAGE') };
const newSite = sitesOnServerWith(QUICK_TASK_RETRIES);

/** A worker that has only just started may not have asked for work yet. */
const problemOf = async (site, id) =>
  (await site.runWhere(id, ({ problem }) => problem && problem.code !== 'no_worker', 60_000)).problem;

test.concurrent('a large value that is not in storage is named as that, and the run goes on once it is', async () => {
  const site = await newSite(APP);
  const { client, settings } = site;
  const start = async (operation, input?) => (await client.start(operation, input)).id;
  let worker = await site.startWorker({ drain: '1ms' });
  const held = await Promise.all(
    [{ text: LARGE }, { from: 'step' }, { from: 'child' }, {}].map((input) => start(holds, input)),
  );
  const checkpointed = await start(contract({ name: 'checkpoints' }));
  for (const id of held) await site.runWhere(id, (run) => run.status === 'waiting');
  await site.runWhere(checkpointed, (run) => run.steps?.[0].progress);
  await worker.kill('SIGTERM');

  worker = await site.startWorker({ workerOptions: { enableNonLocalActivities: false } });
  const passing = await start(passes);
  await site.runWhere(passing, (run) => run.steps);
  // The first attempt of this run's task times out, after which Temporal by itself records no failure.
  worker.signal('SIGSTOP');
  await client.signal(held[2], 'go', '');
  const frozenOut = client.temporal.workflow.getHandle(held[2]);
  await until(async () => (await frozenOut.describe()).raw.pendingWorkflowTask?.attempt > 1);
  await worker.kill();
  for (const index of [0, 1, 3]) await client.signal(held[index], 'go', index === 3 ? LARGE : '');

  // Neither the worker nor the client that reads the status has the values now.
  const away = join(site.folder, 'away');
  renameSync(settings.storage, away);
  await site.startWorker();
  const ids = [...held, checkpointed, passing];
  for (const id of ids) expect(await problemOf(site, id)).toMatchObject(MISSING);
  const check = site.startProcess(['dist/cli/main.js', 'check', APP, '--json']);
  expect(await check.exited).toBe(2);
  const { broken } = JSON.parse(check.output);
  for (const id of held.slice(0, 3)) expect(broken.find((run) => run.id === id)).toMatchObject(MISSING);

  cpSync(away, settings.storage, { recursive: true });
  expect(await Promise.all(ids.map((id) => client.result(id)))).toEqual(ids.map(() => LARGE.length));
});

test.concurrent("a codec that throws, or that the worker lacks, is not blamed on the operation's code", async () => {
  const site = await newSite();
  const sealed = (key) => ({
    encode: async (payloads) => payloads.map(({ data }) => ({ data, metadata: { encoding: Buffer.from(key) } })),
    decode: async (payloads) => payloads,
  });
  const script = `
    import { createWorker } from 'outlast/worker';
    const decode = async (payloads) => {
      if (payloads.some(({ metadata }) => Buffer.from(metadata.encoding).toString() === 'old-key')) throw new Error('No such key.');
      return payloads;
    };
    const worker = await createWorker({ app: '${APP}', payloadCodecs: [{ encode: async (payloads) => payloads, decode }] });
    console.log('worker ready');
    await worker.run();`;
  await site.startProcess(['--input-type=module', '--eval', script]).printed(/worker ready/);

  for (const [key, why] of [
    ['old-key', 'No such key'],
    ['other-codec', 'Unknown encoding'],
  ]) {
    const client = await connect({ ...site.settings, payloadCodecs: [sealed(key)] });
    const options = { workflowId: `${key}-${Date.now()}`, taskQueue: site.settings.taskQueue, args: [{}] };
    await client.temporal.workflow.start('holds', options);
    await client.close();
    const { message, fix } = await problemOf(site, options.workflowId);
    expect([message, fix]).toEqual([expect.stringContaining(why), expect.stringContaining('payloadCodecs')]);
  }
});

test('storage that is down is not blamed on the code either', () => {
  const { message } = storageDown({ code: 'ECONNREFUSED' });
  expect(replayProblem({ id: 'a', type: 'a' }, message)).toMatchObject({ ...MISSING, message });
});
