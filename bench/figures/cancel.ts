import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { awaitCancel } from '../apps/control/activities/steps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { summary } from '../harness/samples.js';

const ROUNDS = 16;

/** From calling `cancel` until the step's signal aborts. */
export default async function* cancel(lab: Lab): AsyncIterable<Result> {
  for (const tuned of [true, false]) {
    const { address, client } = await lab.temporal({ tuned });
    const worker = await lab.worker('bench/apps/control', address);
    const samples: number[] = [];
    for (let round = 0; round < ROUNDS; round++) {
      const { id } = await client.start(awaitCancel);
      for await (const run of client.watch(id)) if (run.progress) break;
      // Spreads the cancels over the time between two heartbeats.
      await sleep((round * 800) / ROUNDS);
      const calledMs = Date.now();
      await client.cancel(id);
      const [, abortedMs] = await worker.printed(new RegExp(`aborted ${id} at (\\d+)\\.`));
      await assert.rejects(client.result(id), { code: 'canceled' });
      samples.push(Number(abortedMs) - calledMs);
    }
    await worker.stop();
    yield {
      name: `the slowest cancel reaches the step, on ${tuned ? 'the embedded server' : 'stock settings'}`,
      value: Math.max(...samples),
      unit: 'ms',
      target: { atMost: tuned ? 100 : 1200 },
      details: [summary('cancel', samples, 'ms')],
    };
  }
}
