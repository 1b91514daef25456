import assert from 'node:assert/strict';
import { failsOnce } from '../apps/resume/workflows/fails-once.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';

const STEPS = 1000;

/** What a resumed run pays for the steps that it does not repeat. Both times include the client's call. */
export default async function* resume(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/resume', address);

  async function measure(steps: number): Promise<{ runMs: number; callMs: number; resumeMs: number }> {
    const startedMs = performance.now();
    const { id } = await client.start(failsOnce, steps, { id: `first-${steps}` });
    await assert.rejects(client.result(id), { code: 'first_run' });
    const failedMs = performance.now();
    const resumed = await client.retry(id, { resume: true });
    const callMs = performance.now() - failedMs;
    const runIds = await client.result(resumed.id);
    assert.deepEqual(runIds, [...Array<string>(steps).fill(id), resumed.id]);
    return { runMs: failedMs - startedMs, callMs, resumeMs: performance.now() - failedMs };
  }

  await measure(100);
  const { runMs, callMs, resumeMs } = await measure(STEPS);
  yield {
    name: 'passing 1,000 finished steps on resume',
    value: resumeMs / runMs,
    unit: 'times as long as running them',
    target: { atMost: 0.2 },
    details: [
      `${runMs.toFixed(0)} ms to run them, and ${resumeMs.toFixed(0)} ms to resume`,
      `the client took ${callMs.toFixed(0)} ms of that to read the history and start the run`,
    ],
  };
}
