import assert from 'node:assert/strict';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

const SAMPLES = 5;

/** From typing `npm start` to its banner, with the build, the bundle and the data folder left by an earlier start. */
export default async function* startUp(lab: Lab): AsyncIterable<Result> {
  const ready: number[] = [];
  const answered: number[] = [];
  for (let start = 0; start <= SAMPLES; start++) {
    const startMs = performance.now();
    const dev = await lab.npmStart();
    const readyMs = performance.now();
    const request = { method: 'POST', headers: { prefer: 'wait=60' }, body: '{"below":100}' };
    const response = await fetch(`${dev.url}/operations/count-primes`, request);
    assert.deepEqual(await response.json(), { count: 25 });
    if (start > 0) {
      ready.push((readyMs - startMs) / 1000);
      answered.push((performance.now() - startMs) / 1000);
    }
    await dev.stop();
  }
  yield {
    name: 'a second npm start',
    value: median(ready),
    unit: 's',
    target: { atMost: 5 },
    details: [summary('ready', ready, 's'), summary("a first run's result", answered, 's')],
  };
}
