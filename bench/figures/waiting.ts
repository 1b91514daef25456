import assert from 'node:assert/strict';
import { waiter } from '../apps/steps/workflows/count-up.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { memoryOf } from '../harness/memory.js';
import { interleave, median, summary } from '../harness/samples.js';

/** What waiting runs cost: ten times as many should cost next to nothing more. */
export default async function* waiting(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  // The first builds the bundle, which is no part of a running worker's memory.
  await (await lab.worker('bench/apps/steps', address)).stop();
  const worker = await lab.worker('bench/apps/steps', address);
  const ids: string[] = [];

  async function measureAt(count: number): Promise<{ memoryMb: number; reads: number[] }> {
    await inFlight(count - ids.length, 16, async () => {
      const { id } = await client.start(waiter);
      ids.push(id);
      for await (const run of client.watch(id)) if (run.status === 'waiting') break;
    });
    let read = 0;
    const status = async (): Promise<void> =>
      assert.equal((await client.get(ids[(read++ * 7) % count]!)).status, 'waiting');
    const { reads } = await interleave({ reads: status }, { warmUp: 1000, rounds: 1000 });
    return { memoryMb: memoryOf(worker.pid).nowMb, reads };
  }

  const [few, many] = [await measureAt(200), await measureAt(2000)];
  await client.signal(ids[0]!, 'go', 7);
  assert.equal(await client.result(ids[0]!), 7);
  yield {
    name: "the worker's memory with 2,000 waiting runs",
    value: many.memoryMb / few.memoryMb,
    unit: 'times that with 200',
    target: { atMost: 1.3 },
    details: [`${few.memoryMb.toFixed(0)} MB, then ${many.memoryMb.toFixed(0)} MB`],
  };
  yield {
    name: 'a status read with 2,000 waiting runs',
    value: median(many.reads) / median(few.reads),
    unit: 'times as long as with 200',
    target: { atMost: 1.3 },
    details: [summary('with 200', few.reads, 'ms'), summary('with 2,000', many.reads, 'ms')],
  };
}
