import assert from 'node:assert/strict';
import { inARow } from '../apps/steps/workflows/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';

/** Whether a step gets slower as its run's history grows. */
export default async function* longRun(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const timesOf = async (steps: number): Promise<number[]> => client.result((await client.start(inARow, steps)).id);
  await timesOf(200);
  const times = await timesOf(1000);
  assert(times.length === 1000 && times.every((time, index) => index === 0 || time > times[index - 1]!));
  const [firstMs, lastMs] = [times[100]! - times[0]!, times[999]! - times[899]!];
  yield {
    name: 'the last hundred of 1,000 steps in a row',
    value: lastMs / firstMs,
    unit: 'times as long as the first hundred',
    target: { atMost: 1.3 },
    details: [`${(firstMs / 100).toFixed(1)} ms a step at first, ${(lastMs / 100).toFixed(1)} ms at last`],
  };
}
