import { countUpByHand, countUpOnOutlast } from '../harness/count-up.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const RUNS = 192;

/** One-step runs a second with 64 in flight, against the same by hand on the same server. */
export default async function* throughput(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const temporal = await lab.byHand(address);
  const samples = await interleave(
    {
      outlast: () => inFlight(RUNS, 64, () => countUpOnOutlast(client, 1)),
      tuned: () => inFlight(RUNS, 64, () => countUpByHand(temporal, 1)),
    },
    { warmUp: 1, rounds: 4 },
  );
  const [outlast = [], tuned = []] = [samples.outlast, samples.tuned].map((side) =>
    side.map((ms) => (RUNS * 1000) / ms),
  );
  yield {
    name: 'runs a second, 64 in flight',
    value: median(outlast) / median(tuned),
    unit: 'times tuned',
    target: { atLeast: 0.85 },
    details: [summary('outlast', outlast, 'a second'), summary('tuned', tuned, 'a second')],
  };
}
