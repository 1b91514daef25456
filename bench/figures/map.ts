import assert from 'node:assert/strict';
import { doubleAll } from '../apps/control/workflows/maps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const UNBATCHED_ITEMS = 1000;

/** A map of trivial items with its default batches, against one activity per item and against a tenth of the items. */
export default async function* map(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);
  const mapOf = (count: number, batch?: number) => async () =>
    assert.equal(await client.result((await client.start(doubleAll, { count, batch })).id), count);

  await mapOf(200)();
  const { large, small, unbatched } = await interleave(
    { large: mapOf(100_000), small: mapOf(10_000), unbatched: mapOf(UNBATCHED_ITEMS, 1) },
    { warmUp: 0, rounds: 3 },
  );
  yield {
    name: 'a map of 100,000 items',
    value: 100_000 / median(large) / (UNBATCHED_ITEMS / median(unbatched)),
    unit: 'times as many items a second as one activity per item',
    target: { atLeast: 25 },
    details: [summary('100,000 items', large, 'ms'), summary(`${UNBATCHED_ITEMS} unbatched`, unbatched, 'ms')],
  };
  yield {
    name: 'a map of 100,000 items',
    value: median(large) / median(small),
    unit: 'times as long as one of 10,000',
    target: { atMost: 12 },
    details: [summary('10,000 items', small, 'ms')],
  };
}
