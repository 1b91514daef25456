import assert from 'node:assert/strict';
import { rows, tick } from '../apps/streams/activities/steps.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { type Growth, memoryGrowth } from '../harness/memory.js';
import { readStream } from '../harness/read-stream.js';
import { median, summary } from '../harness/samples.js';

const APP = 'bench/apps/streams';
const TOKENS = 300;
const ROWS = 100_000;
const MANY_ROWS = 1_000_000;

/** From `ctx.emit` in a worker, through a folder and a server, to a reader over HTTP. */
export default async function* stream(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  const [worker, server] = await Promise.all([lab.worker(APP, address), lab.serve(APP, address)]);

  /** Returns the time from before the start until the reader has seen the end. */
  async function pass(count: number): Promise<number> {
    const startedMs = performance.now();
    const { id } = await client.start(rows, count);
    const read = await readStream<{ index: number }>(server.url, id, ({ index }, at) => assert.equal(index, at));
    assert.equal(read, count);
    return performance.now() - startedMs;
  }

  await pass(1000);
  const delays: number[] = [];
  const { id } = await client.start(tick, { count: TOKENS, everyMs: 20 });
  assert.equal(await readStream<number>(server.url, id, (atMs) => delays.push(Date.now() - atMs)), TOKENS);
  yield {
    name: 'from emit to a reader over HTTP, on a folder',
    value: median(delays),
    unit: 'ms',
    target: { atMost: 100 },
    details: [summary('50 items a second', delays, 'ms')],
  };

  const rowsMs = await pass(ROWS);
  yield {
    name: '100,000 items from one step, read over HTTP',
    value: ROWS / (rowsMs / 1000),
    unit: 'items a second',
    target: { atLeast: 20_000 },
    details: [`${rowsMs.toFixed(0)} ms, with the run's start and end`],
  };

  // The first million lets each heap reach the size at which it is collected.
  await pass(MANY_ROWS);
  let ofWorker: Growth[] = [];
  const ofServer = await memoryGrowth(server.pid, async () => {
    ofWorker = await memoryGrowth(worker.pid, async () => void (await pass(2 * MANY_ROWS)));
  });
  const growths = { server: ofServer, worker: ofWorker };
  yield {
    name: 'the most that 2,000,000 items grow a process that has passed 1,000,000',
    value: Math.max(...[...ofServer, ...ofWorker].map(({ grownMb }) => grownMb)),
    unit: 'MB',
    target: { atMost: 100 },
    details: Object.entries(growths).flatMap(([role, all]) =>
      all.map(({ beforeMb, grownMb }) => `${role}: ${beforeMb.toFixed(0)} MB + ${grownMb.toFixed(0)}`),
    ),
  };
}
