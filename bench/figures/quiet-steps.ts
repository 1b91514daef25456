import { quiet } from '../apps/steps/activities/increment.js';
import type { Result } from '../harness/figure.js';
import { inFlight } from '../harness/in-flight.js';
import type { Lab } from '../harness/lab.js';
import { memoryOf } from '../harness/memory.js';

const STEPS = 500;
const TOGETHER_MS = 120_000;
/** Each step lasts this much longer, so that all of them overlap for the whole two minutes. */
const STARTING_MS = 30_000;

/** Many long steps that report nothing, and live on automatic heartbeats alone. */
export default async function* quietSteps(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  // The first builds the bundle, which is no part of a running worker's memory.
  await (await lab.worker('bench/apps/steps', address)).stop();
  const worker = await lab.worker('bench/apps/steps', address, ['--concurrency', String(STEPS)]);
  const endMs = Date.now() + STARTING_MS + TOGETHER_MS;
  const ids: string[] = [];
  await inFlight(STEPS, 16, async () => ids.push((await client.start(quiet, endMs - Date.now())).id));
  const began = await Promise.all(ids.map((id) => worker.printed(new RegExp(`began ${id} 1 at (\\d+)\\.`))));
  const togetherMs = endMs - Math.max(...began.map(([, at]) => Number(at)));

  let retried = 0;
  await inFlight(STEPS, 16, async (index) => {
    await client.result(ids[index]!);
    const { events } = await client.temporal.workflow.getHandle(ids[index]!).fetchHistory();
    if (events?.some((event) => (event.activityTaskStartedEventAttributes?.attempt ?? 1) > 1)) retried++;
  });
  yield { name: '500 quiet steps ran together for', value: togetherMs / 1000, unit: 's', target: { atLeast: 120 } };
  yield { name: 'of them were handed out again', value: retried, unit: 'steps', target: { atMost: 0 } };
  yield {
    name: "the worker's peak memory",
    value: memoryOf(worker.pid).highestMb,
    unit: 'MB',
    target: { atMost: 400 },
  };
}
