import assert from 'node:assert/strict';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type DirectClient } from 'outlast/client';
import { report } from '../apps/cost/activities/steps.js';
import { holdClaim, holdLane, pacedCalls, polls } from '../apps/cost/workflows/operations.js';
import { type Bill, billBetween, type BilledServer, billedServer, totalOf } from '../harness/billing.js';
import type { Result } from '../harness/figure.js';
import type { Lab } from '../harness/lab.js';
import type { Started } from '../harness/process.js';
import { summary } from '../harness/samples.js';

const HOUR_MS = 3_600_000;
/** One whole cycle of a metered step: twelve heartbeats and a milestone. It begins after the first heartbeat. */
const STEP = { skippedMs: 13_000, countedMs: 120_000 };
const SKIPS = 30;
/** A helper that has not woken up for this long has used up its skips. */
const SKIPS_ENDED_MS = 5000;
const LOOKS = 40;
const ITEMS = 100;
const CANCELS = 20;
/** The lane's first check, perhaps one of its rare wake-ups, and the idle time. */
const IDLE_LIMIT_MS = 120_000;

type Way = 'metered' | 'unmetered' | 'by-hand';
const WAYS: Way[] = ['metered', 'unmetered', 'by-hand'];

/** One way of doing the work, in a namespace of its own. */
interface Side {
  way: Way;
  client: DirectClient;
  worker: Started;
  startWorker(...flags: string[]): Promise<Started>;
  bill(): Promise<Bill>;
}

interface Usage {
  bill: Bill;
  /** How many hours, looks or items the bill is for. */
  units: number;
}

/** The Actions that Temporal Cloud would bill, as the server's own `action` metric counts them. */
export default async function* cost(lab: Lab): AsyncIterable<Result> {
  const server = await billedServer(lab, WAYS);
  const sides: Side[] = [];
  for (const way of WAYS) sides.push(await openSide(lab, server, way));
  const ours = sides.slice(0, 2);

  yield await compare('a running step', 'an hour', 400, sides, runningStep);
  yield await compare('a look of a poll', 'each', 1.2, sides, poll);
  yield await compare('an item at 10/s', 'each', 2.5, sides, (side) => rateLimited(side, 10));
  yield await compare('an item at 3/s', 'each', 2.5, ours, (side) => rateLimited(side, 3));
  const seconds = await Promise.all(ours.map((side) => side.startWorker()));
  yield await compare('an item at 10/s, over two workers', 'each', 2.5, ours, (side) => rateLimited(side, 10));
  yield await compare('an item at 3/s, over two workers', 'each', 2.5, ours, (side) => rateLimited(side, 3));
  await Promise.all(seconds.map((worker) => worker.stop()));
  yield await compare('a lane whose holder waits', 'an hour', 15, ours, (side) => waiting(side, holdLane));
  yield await compare('a claim whose holder waits', 'an hour', 15, ours, (side) => waiting(side, holdClaim));
  yield await cancels(sides[0]!);
  yield await idles(sides[0]!);
}

async function openSide(lab: Lab, { address, bill }: BilledServer, way: Way): Promise<Side> {
  const storage = join(lab.folder, 'storage');
  const env = {
    TEMPORAL_ADDRESS: address,
    TEMPORAL_NAMESPACE: way,
    OUTLAST_STORAGE: storage,
    OUTLAST_METERED: String(way === 'metered'),
  };
  const byHand = ['--import', 'tsx', 'bench/apps/by-hand/cost-worker.ts'];
  async function startWorker(...flags: string[]): Promise<Started> {
    const args = way === 'by-hand' ? byHand : ['dist/cli/main.js', 'worker', 'bench/apps/cost', ...flags];
    const worker = lab.start(process.execPath, args, env);
    await worker.printed(/The worker is ready/);
    return worker;
  }
  const worker = await startWorker();
  const client = await connect({ address, namespace: way, storage });
  lab.onClose(() => client.close());
  return { way, client, worker, startWorker, bill: () => bill(way) };
}

/** The first side is the metered one, which has the target. */
async function compare(
  name: string,
  per: string,
  atMost: number,
  sides: Side[],
  measure: (side: Side) => Promise<Usage>,
): Promise<Result> {
  const usages = await Promise.all(sides.map(measure));
  const rates = usages.map(({ bill, units }) => totalOf(bill) / units);
  assert(Math.min(...rates) > 0, 'The server counted no Action.');
  const details = usages.map(({ bill }, index) => {
    const kinds = [...bill].map(([kind, count]) => `${count} ${kind.replace(/^(grpc|command|message)_/, '')}`);
    return `${sides[index]!.way}: ${rates[index]!.toFixed(2)}, from ${kinds.join(', ')}`;
  });
  return { name, value: rates[0]!, unit: `Actions ${per}`, target: { atMost }, details };
}

async function billOf(side: Side, work: () => Promise<unknown>): Promise<Bill> {
  const before = await side.bill();
  await work();
  return billBetween(before, await side.bill());
}

function byHand({ client }: Side, type: string, ...args: unknown[]): Promise<unknown> {
  return client.temporal.workflow.execute(type, { workflowId: type, taskQueue: 'by-hand', args });
}

async function runningStep(side: Side): Promise<Usage> {
  const { client, worker, way } = side;
  if (way === 'by-hand') await client.temporal.workflow.start('report', { workflowId: 'report', taskQueue: way });
  else await client.start(report, undefined, { id: 'report' });
  await worker.printed(/began report\./);
  await sleep(STEP.skippedMs);
  const [before, after] = await Promise.all([side.bill(), sleep(STEP.countedMs).then(side.bill)]);
  const handle = client.temporal.workflow.getHandle('report');
  assert.equal((await handle.describe()).raw.pendingActivities?.[0]?.attempt, 1);
  await handle.cancel();
  await assert.rejects(handle.result());
  return { bill: billBetween(before, after), units: STEP.countedMs / HOUR_MS };
}

async function poll(side: Side): Promise<Usage> {
  const { client, way } = side;
  const bill = await billOf(side, async () => {
    const looks =
      way === 'by-hand' ? byHand(side, 'polls', LOOKS) : client.result((await client.start(polls, LOOKS)).id);
    assert.equal(await looks, LOOKS);
  });
  return { bill, units: LOOKS };
}

async function rateLimited(side: Side, rate: 3 | 10): Promise<Usage> {
  const { client, way } = side;
  const bill = await billOf(side, async () => {
    if (way === 'by-hand') return byHand(side, 'pacedCalls', ITEMS);
    const { id } = await client.start(pacedCalls, { count: ITEMS, rate });
    const times = ((await client.result(id)) as number[]).sort((a, b) => a - b);
    const shortestMs = Math.min(...times.slice(rate).map((at, index) => at - times[index]!));
    assert(times.length === ITEMS && shortestMs >= 1000, `${rate + 1} calls began within ${shortestMs} ms.`);
    return undefined;
  });
  return { bill, units: ITEMS };
}

/** The server skips the time until each of the helper's first wake-ups. The run's own start is not counted. */
async function waiting(side: Side, operation: typeof holdLane | typeof holdClaim): Promise<Usage> {
  const { client, way } = side;
  const helperId = `outlast/outlast/${operation === holdLane ? 'concurrency' : 'singleton'}/${operation.name}`;
  const { id } = await client.start(operation);
  for await (const { status } of client.watch(id)) if (status === 'waiting') break;
  const before = await side.bill();
  await client.temporal.workflowService.updateWorkflowExecutionOptions({
    namespace: way,
    workflowExecution: { workflowId: helperId },
    workflowExecutionOptions: { timeSkippingConfig: { enabled: true, maxSessionSkipCount: SKIPS } },
    updateMask: { paths: ['time_skipping_config'] },
  });
  let wakeUpsMs: number[] = [];
  for (let seen = -1; wakeUpsMs.length > seen;) {
    seen = wakeUpsMs.length;
    await sleep(SKIPS_ENDED_MS);
    const events = (await client.temporal.workflow.getHandle(helperId).fetchHistory()).events ?? [];
    const msOf = (event?: (typeof events)[number]): number => Number(event?.eventTime?.seconds) * 1000;
    wakeUpsMs = events.filter((event) => event.timerFiredEventAttributes).map((event) => msOf(event) - msOf(events[0]));
  }
  assert(wakeUpsMs.length >= SKIPS / 2, `${helperId} woke up only ${wakeUpsMs.length} times.`);
  const bill = billBetween(before, await side.bill());
  await client.terminate(id);
  return { bill, units: wakeUpsMs.at(-1)! / HOUR_MS };
}

/** From calling `cancel` until the step's signal aborts, with the cancels spread over the time between two checks. */
async function cancels({ client, worker }: Side): Promise<Result> {
  const samples: number[] = [];
  for (let round = 0; round < CANCELS; round++) {
    const { id } = await client.start(report);
    await worker.printed(new RegExp(`began ${id}\\.`));
    await sleep(1000 + (round * 1500) / CANCELS);
    const calledMs = Date.now();
    await client.cancel(id);
    const [, abortedMs] = await worker.printed(new RegExp(`aborted ${id} at (\\d+)\\.`));
    samples.push(Number(abortedMs) - calledMs);
  }
  return {
    name: 'the slowest cancel reaches a metered step',
    value: Math.max(...samples),
    unit: 'ms',
    target: { atMost: 2000 },
    details: [summary('cancel', samples, 'ms')],
  };
}

/** An unmetered lane wakes every 30 s, so a worker that waits for longer than that would never exit. */
async function idles({ client, worker, startWorker }: Side): Promise<Result> {
  await worker.stop();
  const { id } = await client.start(holdLane);
  const idling = await startWorker('--exit-when-idle', '35s');
  const startedMs = Date.now();
  await Promise.race([idling.exited, sleep(IDLE_LIMIT_MS + 1000, undefined, { ref: false })]);
  assert.equal((await client.get(id)).status, 'waiting');
  return {
    name: 'a metered worker with 35 s of idle time and a waiting lane exits after',
    value: (Date.now() - startedMs) / 1000,
    unit: 's',
    target: { atMost: IDLE_LIMIT_MS / 1000 },
  };
}
