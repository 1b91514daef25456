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
    const sides = {
      outlast: () => countUpOnOutlast(client, steps),
      tuned: () => countUpByHand(onTuned, steps),
      checked: () => countUpOnOutlast(client, steps, { checked: true }),
      local: () => countUpOnOutlast(client, steps, { local: true }),
      'tutorial, rested': () => countUpByHand(onStock, steps),
    };
    const samples = await interleave(sides, { warmUp: steps === 1 ? 40 : 5, rounds: 50 });
    // A stock server rations its queues by the second, so taking turns with other sides would give it time to rest.
    const { tutorial } = await interleave({ tutorial: sides['tutorial, rested'] }, { warmUp: 15, rounds: 25 });
    const all = { ...samples, tutorial };
    type Side = keyof typeof all;
    const against = (ours: Side, theirs: Side, atMost: number, beside: Side[] = []): Result => ({
      name: `a run of ${steps} ${ours === 'local' ? 'local ' : ''}step${steps === 1 ? '' : 's'}`,
      value: median(all[ours]) / median(all[theirs]),
      unit: `times as long as ${theirs}`,
      target: { atMost },
      details: [ours, theirs, ...beside].map((side) => summary(side, all[side], 'ms')),
    });
    yield against('outlast', 'tuned', 1.15, ['checked']);
    yield against('outlast', 'tutorial', 0.6, ['tutorial, rested']);
    if (steps === 5) yield against('local', 'tuned', 0.5);
  }
}
