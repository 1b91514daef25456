import assert from 'node:assert/strict';
import { pacedCalls } from '../apps/control/workflows/maps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';

const WINDOWS = 20;

/** What a rate limit lets through, over two workers, while more is waiting. */
export default async function* rateLimit(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);
  await lab.worker('bench/apps/control', address);
  for (const [rate, atLeast] of [
    [3, 2.7],
    [50, 40],
  ] as const) {
    // One more than whole windows, so that the burst of the first is not counted as free.
    const count = rate * WINDOWS + 1;
    const times = (await client.result((await client.start(pacedCalls, { count, rate })).id)).sort((a, b) => a - b);
    const shortestMs = Math.min(...times.slice(rate).map((at, index) => at - times[index]!));
    assert(times.length === count && shortestMs >= 1000, `${rate + 1} calls began within ${shortestMs} ms.`);
    yield {
      name: `a limit of ${rate}/s`,
      value: ((count - 1) * 1000) / (times.at(-1)! - times[0]!),
      unit: 'calls a second',
      target: { atLeast },
      details: [`${count} calls; the closest ${rate + 1} spanned ${shortestMs} ms`],
    };
  }
}
