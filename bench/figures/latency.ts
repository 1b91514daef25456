import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { Client, Connection } from '@temporalio/client';
import { countUp } from '../apps/steps/workflows/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

/** From start to result, against the same workflow written by hand on the same server. */
export default async function* latency(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  await lab
    .start(process.execPath, ['--import', 'tsx', 'bench/apps/by-hand/worker.ts'], { TEMPORAL_ADDRESS: address })
    .printed(/The worker is ready/);
  const connection = await Connection.connect({ address });
  lab.onClose(() => connection.close());
  const temporal = new Client({ connection });

  let from = 0;
  for (const steps of [1, 5]) {
    const { outlast, byHand } = await interleave(
      {
        async outlast() {
          const run = await client.start(countUp, { from: ++from, steps });
          assert.equal(await client.result(run.id), from + steps);
        },
        async byHand() {
          const options = { taskQueue: 'by-hand', workflowId: randomUUID(), args: [{ from: ++from, steps }] };
          assert.equal(await temporal.workflow.execute('countUp', options), from + steps);
        },
      },
      { warmUp: 20, rounds: 100 },
    );
    yield {
      name: `a ${steps}-step run`,
      value: median(outlast) / median(byHand),
      unit: 'times as long as by hand',
      target: { atMost: 1.25 },
      details: [summary('Outlast', outlast, 'ms'), summary('by hand', byHand, 'ms')],
    };
  }
}
