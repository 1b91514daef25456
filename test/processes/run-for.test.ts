import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { sendNewsletter } from '../../examples/lambda/activities/send-newsletter.js';
import * as steps from '../apps/processes/activities/steps.js';
import * as operations from '../apps/processes/workflows/operations.js';
import { CLI, makeApp, outlast } from '../cli/fixtures.js';
import { afterFirstBuild } from '../support/first-build.js';
import { startRelay } from '../support/relay.js';
import { sitesOfThisFile } from '../support/site.js';

const app = 'test/apps/processes';
const openSite = sitesOfThisFile();

test.concurrent('a long task finishes over several invocations of one process, each within its limit', async () => {
  const site = await openSite();
  const [id, limitMs] = [site.settings.taskQueue, 8000];
  const { folder } = makeApp({});
  cpSync('examples/lambda', folder, { recursive: true, filter: (path) => !path.includes('.outlast') });
  expect(await outlast(['build', folder]).exited).toBe(0);
  const lambda = site.startProcess(['test/processes/invoke-main.js', join(folder, 'handler.js'), id, String(limitMs)]);
  await lambda.printed(/warm/);
  await site.client.start(sendNewsletter, { readers: 130 }, { id });
  // It ends by itself, so no invocation has left anything open.
  await lambda.exited;
  expect(lambda.output).not.toMatch(/Warning|Error|"level":"(warn|error)"/);
  expect(await lambda.exited).toBe(0);

  expect(await site.client.result(id)).toEqual({ sent: 130 });
  const numbers = (pattern: RegExp) => [...lambda.output.matchAll(pattern)].map(([, number]) => Number(number));
  const starts = numbers(/Starting at reader (\d+)/g);
  expect(starts.length).toBeGreaterThanOrEqual(3);
  expect(starts).toEqual([...new Set(starts)].sort((a, b) => a - b));
  expect(Math.max(...numbers(/invocation took (\d+)/g))).toBeLessThan(limitMs);
  // None of these workers has lived for the minute that another would wait before its first sweep.
  expect(readdirSync(site.settings.storage, { recursive: true })).toContainEqual(expect.stringMatching(/last-sweep$/));
});

test.concurrent(
  '--run-for hands over a local step and one that ignores its abort, and leaves a resource that will not close',
  async () => {
    const site = await openSite({ app });
    const runs = await Promise.all([steps.hold, steps.ignoreAbort].map((task) => site.client.start(task)));
    const local = await site.client.start(operations.local);
    const flags = ['--run-for=30s', '--drain=0', '--processes=1'];
    const worker = await afterFirstBuild(app, site.folder, async () => {
      const started = site.startProcess([CLI, 'worker', app, ...flags], { RESOURCE: 'hangs' });
      return started.printed(/The worker is ready/).then(() => started);
    });
    await worker.printed(/no longer waits for its resources/);
    expect(await worker.exited).toBe(0);
    for (const { id } of runs) {
      const [step] = (await site.client.temporal.workflow.getHandle(id).describe()).raw.pendingActivities;
      // Every attempt before this one is accounted for, so none was a crash or a failure.
      expect(step.attempt).toBe(2);
      expect(JSON.parse(String(Buffer.from(step.heartbeatDetails.payloads[0].data)))).toMatchObject({
        accounted: 1,
        failures: 0,
      });
    }

    await site.startWorker();
    await site.reached(local.id, 'begin', 2);
    for (const { id } of [...runs, local]) site.open(id, 'go');
    expect(await site.client.result(local.id)).toBe(0);
    expect(site.effects(local.id, 'begin').map(({ attempt }) => attempt)).toEqual([1, 1]);
  },
);

test.concurrent('--run-for fails if the worker never got to work', async () => {
  const site = await openSite({ app });
  const relay = await startRelay(0);
  relay.down();
  const worker = site.startProcess([CLI, 'worker', app, '--run-for=3s'], { TEMPORAL_ADDRESS: relay.address });
  await worker.printed(/The worker was still (starting|waiting for Temporal) after .*\n +fix: /).finally(relay.close);
  expect(await worker.exited).toBe(1);
});
