import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { codeKey } from '../../storage/code.js';
import { readBytes } from '../../storage/storage.js';
import { payloadOfBytes } from '../../storage/values.js';
import { sweep } from '../../worker/sweep.js';
import { reversingCodec } from '../apps/passing/codec.js';
import { startS3 } from '../storage/s3-server.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';
import { driverOf, writeVersion } from './versions.js';

const newSite = sitesOfThisFile();
const TOMORROW = Date.now() + 25 * 3_600_000;
let s3, site, client, drive, v1, v2, oldWorker, newWorker;
const ids = {};

const operations = (before) => `
  export const order = operation({ name: 'order', signals }, async (_, run) => {
    ${before}
    for (let round = 0; round < 6; round++) await run.waitFor('go').then(() => a());
    return CODE;
  });
  export const wide = operation({ name: 'wide', signals }, async (_, run) => {
    ${before}
    await run.waitFor('go');
    // Temporal's SDK lists patches in a search attribute until that is full, and a replay must stop at the same one.
    for (let number = 0; number < 100; number++) patched('a-patch-of-the-user-' + number);
    await run.waitFor('go').then(() => a());
    await run.waitFor('go');
    return CODE;
  });
  export const busy = operation({ name: 'busy', signals }, async (_, run) => {
    ${before}
    await run.waitFor('go');
    return [CODE, await slow()];
  });`;

function version(name, before) {
  const slow = `import { step } from 'outlast/activities';
    import { effect, gate } from ${JSON.stringify(`${process.cwd()}/test/support/effects.js`)};
    export const slow = step({ local: true }, async (_, ctx) => (effect(ctx, 'slow'), await gate(ctx, 'slow'), '${name}'));`;
  const source = `import { slow } from '../activities/slow.js';${operations(before)}`;
  return writeVersion(site, name, source, { files: { 'activities/slow.ts': slow } });
}

async function startWorker(app) {
  const worker = site.startProcess(['test/deploys/encrypting-main.js', app], {
    ...s3.env,
    OUTLAST_STORAGE: site.bucket,
  });
  await worker.printed(/worker ready/);
  return worker;
}

async function storedVersions() {
  const { store, root } = client.engine.storage;
  const versions = [];
  for await (const { key } of store.list(`${root}code/`))
    if (key.endsWith('/code')) versions.push(key.split('/').at(-2));
  return versions;
}

beforeAll(async () => {
  [s3, site] = await Promise.all([startS3(), newSite()]);
  Object.assign(process.env, s3.env);
  site.bucket = `s3://test/${site.settings.taskQueue}`;
  client = await connect({ ...site.settings, storage: site.bucket, payloadCodecs: [reversingCodec] });
  drive = driverOf({
    ...site,
    client,
    runWhere: (id, holds) => until(async () => holds(await client.get(id)) && client.get(id)),
  });
  [v1, v2] = [version('v1', 'await a();'), version('v2', 'await b();')];
}, 600_000);

afterAll(async () => {
  await site.killAll();
  await Promise.all([client.close(), s3.stop()]);
});

// These follow one deploy, on S3 and with a payload codec, in order.

test("stored code goes through the codecs, and holds neither Temporal's SDK nor Outlast's runtime", async () => {
  oldWorker = await startWorker(v1);
  for (const name of ['order', 'wide', 'busy']) ids[name] = await drive.start(name);
  const [version] = await storedVersions();
  const bytes = await readBytes(client.engine.storage, codeKey(client.engine.storage, version));
  const payload = payloadOfBytes(bytes);
  expect(() => gunzipSync(payload.data)).toThrow();
  const code = JSON.parse(
    gunzipSync((await reversingCodec.decode([payload]))[0].data)
      .toString()
      .split('\n')[0],
  );
  expect(code.operations.order.steps).toEqual(['a', 'slow']);
  expect(Object.values(code.imports).sort()).toEqual(['outlast:patches', 'outlast:steps']);
  const fromRuntime = Object.keys(code.modules).filter((id) => /@temporalio|dist\/workflows\//.test(id));
  expect(fromRuntime.map((id) => id.split('/').at(-1))).toEqual(['index.js', 'operation.js']);
});

test('a worker that is killed in a long local step leaves a run that the next version can place', async () => {
  await drive.go(ids.busy);
  await site.reached(ids.busy, 'slow');
  // The SDK completes an empty workflow task to get more time for the step.
  const tasks = async () =>
    (await site.history(ids.busy)).events.filter((event) => event.workflowTaskCompletedEventAttributes);
  const before = (await tasks()).length;
  await until(async () => (await tasks()).length > before);
  await oldWorker.kill();
  site.open(ids.busy, 'slow');
  newWorker = await startWorker(v2);
  expect(await client.result(ids.busy)).toEqual(['v1', 'v2']);
});

test('old and new workers side by side both continue the runs of either', async () => {
  ids.newer = await drive.start('order');
  await drive.go(ids.wide);
  await drive.advance(ids.wide);
  oldWorker = await startWorker(v1);
  for (let round = 0; round < 5; round++) {
    // The other worker then takes the run, while this one still has it in memory.
    const frozen = round % 2 ? oldWorker : newWorker;
    frozen.signal('SIGSTOP');
    await Promise.all([ids.order, ids.newer].map(drive.advance)).finally(() => frozen.signal('SIGCONT'));
  }
  await newWorker.kill('SIGTERM');
  expect(await Promise.all([ids.order, ids.newer, ids.wide].map((id) => drive.finish(id)))).toEqual(['v1', 'v2', 'v1']);
  await oldWorker.kill('SIGTERM');
});

test('a version is deleted only when no worker has used it for a day, and no retained run can need it', async () => {
  const { engine, temporal } = client;
  const versions = await storedVersions();
  const forget = (workflowId) =>
    temporal.workflowService.deleteWorkflowExecution({
      namespace: engine.namespace,
      workflowExecution: { workflowId },
    });
  const counted = (count) =>
    until(
      async () =>
        (
          await temporal.workflow.count(
            `TaskQueue = '${engine.taskQueue}' AND WorkflowType IN ('order', 'wide', 'busy')`,
          )
        ).count === count,
    );
  expect(versions).toHaveLength(2);
  expect((await sweep(engine, TOMORROW)).versions).toBeUndefined();

  await Promise.all(Object.values(ids).map(forget));
  await counted(0);
  await until(async () =>
    (await Promise.allSettled(Object.values(ids).map((id) => client.get(id)))).every(({ reason }) => reason),
  );
  expect((await sweep(engine, Date.now())).versions).toBeUndefined();
  expect((await sweep(engine, TOMORROW)).versions).toBe(2);
  expect(await storedVersions()).toEqual([]);
});
