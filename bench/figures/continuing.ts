import assert from 'node:assert/strict';
import { generations } from '../apps/steps/workflows/generations.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

const CONTINUATIONS = 200;
const COMPARED = 40;

/** Whether a step gets slower as its run continues. */
export default async function* continuing(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const stepMsOf = async (left: number): Promise<number[]> =>
    client.result((await client.start(generations, { left, stepMs: [] })).id);
  await stepMsOf(10);
  const stepMs = await stepMsOf(CONTINUATIONS);
  assert.equal(stepMs.length, CONTINUATIONS + 1);
  const [first, last] = [stepMs.slice(0, COMPARED), stepMs.slice(-COMPARED)];
  yield {
    name: `a step in the last ${COMPARED} generations of a run that continues ${CONTINUATIONS} times`,
    value: median(last) / median(first),
    unit: `times as long as in the first ${COMPARED}`,
    target: { atMost: 1.3 },
    details: [summary('at first', first, 'ms a step'), summary('at last', last, 'ms a step')],
  };
}
