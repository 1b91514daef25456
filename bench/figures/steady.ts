import assert from 'node:assert/strict';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { memoryOf } from '../harness/memory.js';
import { median } from '../harness/samples.js';

/** Whether a server or a worker leaks. Flat is taken to mean within a tenth. */
export default async function* steady(lab: Lab): AsyncIterable<Result> {
  const { address } = await lab.temporal();
  const processes = {
    worker: await lab.worker('bench/apps/steps', address),
    server: await lab.serve('bench/apps/steps', address),
  };
  const samples = { worker: [] as number[], server: [] as number[] };
  const names = ['worker', 'server'] as const;
  await inFlight(5000, 32, async (from) => {
    const init = { method: 'POST', body: JSON.stringify({ from, steps: 1 }), headers: { Prefer: 'wait=60' } };
    assert.equal(await (await fetch(`${processes.server.url}/operations/count-up`, init)).json(), from + 1);
    if (from % 50 === 0) for (const name of names) samples[name].push(memoryOf(processes[name].pid).nowMb);
  });
  for (const name of names) {
    const thousands = [0, 1, 2, 3, 4].map((nth) => median(samples[name].slice(nth * 20, nth * 20 + 20)));
    yield {
      name: `the ${name}'s memory in the fifth thousand of 5,000 runs`,
      value: thousands[4]! / thousands[1]!,
      unit: 'times that in the second',
      target: { atMost: 1.1 },
      details: [`by thousand: ${thousands.map((mb) => mb.toFixed(0)).join(', ')} MB`],
    };
  }
}
