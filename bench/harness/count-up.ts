import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import type { Client } from '@temporalio/client';
import type { DirectClient } from 'outlast/client';
import { checkedCountUp, countUp } from '../apps/steps/workflows/count-up.js';

let next = 0;

/** One run, from its start to its checked result. */
export async function countUpOnOutlast(
  client: DirectClient,
  steps: number,
  { local = false, checked = false } = {},
): Promise<void> {
  const from = next++;
  assert.equal(
    await client.result((await client.start(checked ? checkedCountUp : countUp, { from, steps, local })).id),
    from + steps,
  );
}

export async function countUpByHand(temporal: Client, steps: number): Promise<void> {
  const from = next++;
  const options = { taskQueue: 'by-hand', workflowId: randomUUID(), args: [{ from, steps }] };
  assert.equal(await temporal.workflow.execute('countUp', options), from + steps);
}
