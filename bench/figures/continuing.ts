import assert from 'node:assert/strict';
import { generations } from '../apps/steps/workflows/generations.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

const CONTINUATIONS = 200;
const COMPARED = 40;

/**
 * Whether a step gets slower as its run continues. A new run goes side by side with the old one's last generations, so
 * that a drift of the machine affects both.
 */
export default async function* continuing(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/steps', address);
  const old = await client.start(generations, { left: CONTINUATIONS, stepMs: [] });
  for await (const { progress } of client.watch(old.id)) if ((progress?.done ?? 0) > CONTINUATIONS - COMPARED) break;
  const fresh = await client.start(generations, { left: COMPARED - 1, stepMs: [] });
  const [all, first] = await Promise.all([client.result(old.id), client.result(fresh.id)]);
  assert.deepEqual([all.length, first.length], [CONTINUATIONS + 1, COMPARED]);
  const last = all.slice(-COMPARED);
  yield {
    name: `a step in the last ${COMPARED} generations of a run that continues ${CONTINUATIONS} times`,
    value: median(last) / median(first),
    unit: 'times as long as in a new run',
    target: { atMost: 1.15 },
    details: [summary('new', first, 'ms a step'), summary('old', last, 'ms a step')],
  };
}
