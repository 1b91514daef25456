import { countUpByHand, countUpOnOutlast } from '../harness/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

/** From start to result, against the same workflow written by hand: on the same server, and on a stock one. */
export default async function* latency(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const onTuned = await lab.byHand(address);
  const onStock = await lab.byHand((await lab.temporal({ tuned: false })).address);

  for (const steps of [1, 5]) {
    const samples = await interleave(
      {
        outlast: () => countUpOnOutlast(client, steps),
        tuned: () => countUpByHand(onTuned, steps),
        local: () => countUpOnOutlast(client, steps, true),
        tutorial: () => countUpByHand(onStock, steps),
      },
      { warmUp: steps === 1 ? 30 : 5, rounds: 60 },
    );
    const against = (ours: 'outlast' | 'local', theirs: 'tuned' | 'tutorial', atMost: number): Result => ({
      name: `a run of ${steps} ${ours === 'local' ? 'local ' : ''}step${steps === 1 ? '' : 's'}`,
      value: median(samples[ours]) / median(samples[theirs]),
      unit: `times as long as ${theirs}`,
      target: { atMost },
      details: [ours, theirs].map((side) => summary(side, samples[side], 'ms')),
    });
    yield against('outlast', 'tuned', 1.15);
    yield against('outlast', 'tutorial', 0.6);
    if (steps === 5) yield against('local', 'tuned', 0.5);
  }
}
