import assert from 'node:assert/strict';
import { Client, Connection } from '@temporalio/client';
import { awaitCancel } from '../apps/control/activities/steps.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const READS = 50;

/** Reading a running run's status, against Temporal's bare `describe` of it. */
export default async function* status(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);
  const connection = await Connection.connect({ address });
  lab.onClose(() => connection.close());
  const { id } = await client.start(awaitCancel);
  for await (const run of client.watch(id)) if (run.progress) break;
  const handle = new Client({ connection }).workflow.getHandle(id);

  const { outlast, bare } = await interleave(
    {
      outlast: () => inFlight(READS, 1, async () => assert.equal((await client.get(id)).progress?.message, 'waiting')),
      bare: () => inFlight(READS, 1, async () => assert.equal((await handle.describe()).status.name, 'RUNNING')),
    },
    { warmUp: 5, rounds: 30 },
  );
  await client.cancel(id);
  yield {
    name: 'status reads',
    value: median(bare) / median(outlast),
    unit: 'times as fast as describe',
    target: { atLeast: 0.7 },
    details: [summary(`${READS} of Outlast's`, outlast, 'ms'), summary(`${READS} describes`, bare, 'ms')],
  };
}
