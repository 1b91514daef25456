import { expect, test } from '@jest/globals';
import { sendNewsletter } from '../../examples/lambda/activities/send-newsletter.js';
import * as steps from '../apps/processes/activities/steps.js';
import { CLI } from '../cli/fixtures.js';
import { afterFirstBuild } from '../support/first-build.js';
import { startRelay } from '../support/relay.js';
import { sitesOfThisFile } from '../support/site.js';

const app = 'test/apps/processes';
const openSite = sitesOfThisFile();

test.concurrent('a long task finishes over several invocations of one process, each within its limit', async () => {
  const site = await openSite();
  const [id, limitMs] = [site.settings.taskQueue, 6000];
  const lambda = site.startProcess(['--import', 'tsx', 'test/processes/invoke-main.js', id, String(limitMs)]);
  await lambda.printed(/warm/);
  await site.client.start(sendNewsletter, { readers: 100 }, { id });
  // It ends by itself, so no invocation has left anything open.
  expect([await lambda.exited, lambda.output]).toEqual([
    0,
    expect.not.stringMatching(/Warning|"level":"(warn|error)"/),
  ]);

  expect(await site.client.result(id)).toEqual({ sent: 100 });
  const numbers = (pattern: RegExp) => [...lambda.output.matchAll(pattern)].map(([, number]) => Number(number));
  const starts = numbers(/Starting at reader (\d+)/g);
  expect(starts.length).toBeGreaterThanOrEqual(3);
  expect(starts).toEqual([...new Set(starts)].sort((a, b) => a - b));
  expect(Math.max(...numbers(/invocation took (\d+)/g))).toBeLessThan(limitMs);
});

test.concurrent(
  '--run-for hands over a step that ignores its abort, and leaves a resource that will not close',
  async () => {
    const site = await openSite({ app });
    await afterFirstBuild(
      app,
      site.folder,
      async () => (await site.startProcess([CLI, 'check', app]).exited) as number,
    );
    const runs = await Promise.all([steps.hold, steps.ignoreAbort].map((task) => site.client.start(task)));
    const worker = site.startProcess([CLI, 'worker', app, '--run-for=30s', '--drain=0'], { RESOURCE: 'hangs' });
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
