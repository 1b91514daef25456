import assert from 'node:assert/strict';
import { free, queued } from '../apps/control/activities/steps.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { median, summary } from '../harness/samples.js';

/** Runs through one key with `concurrency: { limit: 1 }`, against runs with no limit, and a long queue against a short one. */
export default async function* queue(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  await lab.worker('bench/apps/control', address);

  /** Starts them all, then collects them all. */
  async function msPerRun(operation: typeof free, count: number): Promise<number> {
    const startMs = performance.now();
    const ids: string[] = [];
    await inFlight(count, 16, async (index) => (ids[index] = (await client.start(operation, index)).id));
    await inFlight(count, 16, async (index) => assert.equal(await client.result(ids[index]!), index + 1));
    return (performance.now() - startMs) / count;
  }

  await msPerRun(queued, 30);
  const [unlimited, short]: [number[], number[]] = [[], []];
  let long = 0;
  for (let round = 0; round < 4; round++) {
    if (round === 2) long = await msPerRun(queued, 1000);
    unlimited.push(await msPerRun(free, 100));
    short.push(await msPerRun(queued, 100));
  }
  yield {
    name: 'one hot key',
    value: median(unlimited) / median(short),
    unit: 'times as many runs a second as with no limit',
    target: { atLeast: 0.25 },
    details: [summary('no limit', unlimited, 'ms a run'), summary('one key', short, 'ms a run')],
  };
  yield {
    name: '1,000 queued runs',
    value: long / median(short),
    unit: 'times the cost per run of 100',
    target: { atMost: 1 },
    details: [`1,000 runs: ${long.toFixed(2)} ms a run, 1 sample`],
  };
}
