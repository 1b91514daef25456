import assert from 'node:assert/strict';
import { quiet } from '../apps/steps/activities/increment.js';
import { waiter } from '../apps/steps/workflows/count-up.js';
import { countUpOnOutlast } from '../harness/count-up.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import { interleave, median, summary } from '../harness/samples.js';

const APP = 'bench/apps/steps';
const ROUNDS = 5;
const RUN_FOR_MS = 6000;

/** How soon a sibling continues the work of a process that is killed, and how well `--run-for` keeps to its limit. */
export default async function* takeover(lab: Lab): AsyncIterable<Result> {
  const { address, client } = await lab.temporal();
  const worker = await lab.worker(APP, address, ['--processes=2']);
  const handle = (id: string) => client.temporal.workflow.getHandle(id);
  const [oneStep, steps, runs]: [number[], number[], number[]] = [[], [], []];
  let kills = 0;

  /** A worker's identity begins with its process id. */
  const kill = (identity?: string | null): unknown => process.kill(parseInt(identity!), 'SIGKILL');
  async function settle(): Promise<void> {
    await worker.printed(new RegExp(`(?:is ready again[^]*?){${++kills}}`));
    const sample = await interleave({ run: () => countUpOnOutlast(client, 1) }, { warmUp: 4, rounds: 4 });
    oneStep.push(...sample.run);
  }
  await interleave({ run: () => countUpOnOutlast(client, 1) }, { warmUp: 20, rounds: 0 });

  for (let round = 0; round < ROUNDS; round++) {
    const { id } = await client.start(quiet, 600_000);
    await worker.printed(new RegExp(`began ${id} 1 `));
    kill((await handle(id).describe()).raw.pendingActivities?.[0]?.lastWorkerIdentity);
    const killedMs = Date.now();
    steps.push(Number((await worker.printed(new RegExp(`began ${id} 2 at (\\d+)\\.`)))[1]) - killedMs);
    await client.cancel(id);
    await settle();

    const waiting = await client.start(waiter);
    for await (const run of client.watch(waiting.id)) if (run.status === 'waiting') break;
    const { events } = await handle(waiting.id).fetchHistory();
    kill(
      events?.findLast((event) => event.workflowTaskStartedEventAttributes)?.workflowTaskStartedEventAttributes
        ?.identity,
    );
    const signaledMs = Date.now();
    await client.signal(waiting.id, 'go', 7);
    assert.equal(await client.result(waiting.id), 7);
    runs.push(Date.now() - signaledMs);
    await settle();
  }
  await worker.stop();

  const against = (name: string, samples: number[], atMost: number): Result => ({
    name,
    value: median(samples) / median(oneStep),
    unit: 'times a one-step run',
    target: { atMost },
    details: [summary('after the kill', samples, 'ms'), summary('a one-step run', oneStep, 'ms')],
  });
  yield against("a killed process's step runs again after", steps, 2);
  yield against('a run that it had in memory gets a signal and finishes after', runs, 3);

  await client.start(quiet, 600_000);
  const startMs = performance.now();
  const limited = await lab.worker(APP, address, [`--run-for=${RUN_FOR_MS}ms`]);
  await limited.printed(/began /);
  assert.equal((await limited.exited).how, 0);
  yield {
    name: 'a worker with --run-for and a running step exits after',
    value: (performance.now() - startMs) / RUN_FOR_MS,
    unit: 'of its limit',
    target: { atMost: 1 },
  };
}
