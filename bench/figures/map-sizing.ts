import assert from 'node:assert/strict';
import { doubleAll, doubleOne, waitAll } from '../apps/control/workflows/maps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const TRIVIAL_ITEMS = 20_000;
const SLOW_ITEMS = 200;
/** Two runs of the same map differ by about this much. */
const NO_SLOWER = 1.03;

/** Maps that size their own batches: of trivial items against a one-step run, and of slow ones against fixed sizes. */
export default async function* mapSizing(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);
  const oneStep = async (): Promise<void> =>
    assert.equal(await client.result((await client.start(doubleOne, 1)).id), 2);
  const trivial = async (): Promise<void> =>
    assert.equal(await client.result((await client.start(doubleAll, { count: TRIVIAL_ITEMS })).id), TRIVIAL_ITEMS);
  const waiting = (quick: number, batch?: number) => async () => {
    const { id } = await client.start(waitAll, { quick, slow: SLOW_ITEMS, batch });
    assert.equal(await client.result(id), SLOW_ITEMS * 1000);
  };

  const { single } = await interleave({ single: oneStep }, { warmUp: 20, rounds: 30 });
  const { mapped } = await interleave({ mapped: trivial }, { warmUp: 1, rounds: 5 });
  yield {
    name: 'a map of 20,000 trivial items',
    value: median(mapped) / median(single),
    unit: 'times as long as a run of one step',
    target: { atMost: 25 },
    details: [summary('20,000 items', mapped, 'ms'), summary('one step', single, 'ms')],
  };

  for (const [quick, name] of [
    [0, 'a map of 200 items of 1 s'],
    [800, 'a map of 800 instant items and then 200 of 1 s'],
  ] as const) {
    const sides = { sized: waiting(quick), fixed: waiting(quick, 1) };
    const { sized, fixed } = await interleave(sides, { warmUp: 0, rounds: 3 });
    yield {
      name,
      value: median(sized) / median(fixed),
      unit: 'times as long as with the fixed size of the first release',
      target: { atMost: NO_SLOWER },
      details: [summary('sized', sized, 'ms'), summary('batch: 1', fixed, 'ms')],
    };
  }
}
