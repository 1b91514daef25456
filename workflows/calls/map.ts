import { CancellationScope } from '@temporalio/workflow';
import { errorFrom, OutlastError } from '../../contract/errors/outlast-error.js';
import * as is from '../../contract/options/rules.js';
import { progressMeter } from '../../contract/progress.js';
import { batchBytes, type BatchReply } from '../../contract/temporal/batch.js';
import { causeOf, toRunError } from '../../contract/temporal/failure.js';
import type { ItemOutcome } from '../../contract/temporal/formats.js';
import { restoreCause } from '../../contract/values/causes.js';
import { Snapshot } from '../../contract/values/pack.js';
import type { MapOptions } from '../context.js';
import { pastBatch } from '../resume/hooks.js';
import { MAX_IN_FLIGHT, SMALL_INLINE_BYTES } from '../run/budget.js';
import type { RunScope } from '../run/run-scope.js';
import { type Batch, Batches, type Split, unitOf } from './batches.js';
import { callChild, operationName } from './children.js';
import { callStep, type StepTarget } from './steps.js';
import { stepTarget } from './waits.js';

/** The history events per step or child, in the worst case that each ends in a workflow task of its own. */
const EVENTS = { step: 6, child: 9 };
/** Progress is written at most this often, since each write is an event too. */
const PROGRESS_WRITES = 100;
/** A metered server bills each write, so there a quick map writes only this often. */
const METERED_PROGRESS_WRITES = 10;

const optionRules = is.fields({ concurrency: is.count(1), batch: is.count(1), onError: is.oneOf('fail', 'collect') }, [
  'concurrency',
]);

/** How a map's items are split, and how a batch is sent. */
interface Plan extends Pick<Split, 'unit' | 'grows' | 'pastBatchAt'> {
  send(batch: Batch): Promise<ItemOutcome[] | BatchReply>;
}

export function map(
  runScope: RunScope,
  iterable: Iterable<unknown>,
  target: unknown,
  options: MapOptions,
): Promise<unknown[]> {
  return runScope.guard(async () => {
    optionRules(options ?? {}, { owner: 'run.map', path: [] });
    // Each item is copied as it is yielded, since the operation or the iterator may change it before its turn.
    const items: Snapshot[] = [];
    for (const item of iterable) items.push(Snapshot.of(item));
    const collect = options.onError === 'collect';
    const concurrency = Math.min(options.concurrency, MAX_IN_FLIGHT, items.length);
    const { send, ...split } = planOf(runScope, target, items, { ...options, concurrency });
    const bytesOf = (offset: number, length: number): number => batchBytes(items.slice(offset, offset + length));
    const batches = new Batches({ ...split, count: items.length, concurrency, bytesOf });
    const progress = progressOf(runScope, items.length);
    const outcomes: ItemOutcome[] = new Array(items.length);
    const scope = new CancellationScope();
    let idle = 0;
    let failure: { error: unknown } | undefined;

    async function work(): Promise<void> {
      const woken: Promise<void>[] = [];
      while (batches.hasMore && !failure) {
        const batch = batches.take();
        // A worker has returned items after some of the loops had run out of them.
        while (idle > 0 && batches.hasMore) {
          idle--;
          woken.push(Promise.resolve().then(work));
        }
        let reply: Omit<BatchReply, 'v'>;
        try {
          const result = await send(batch);
          reply = Array.isArray(result) ? { outcomes: result } : result;
        } catch (error) {
          if (!collect || scope.consideredCancelled) {
            failure ??= { error };
            scope.cancel();
            break;
          }
          const failed = runScope.errorOf(error);
          const outcome: ItemOutcome = { ok: false, error: toRunError(failed), cause: causeOf(failed) };
          reply = { outcomes: new Array<ItemOutcome>(batch.length).fill(outcome) };
        }
        reply.outcomes.forEach((outcome, index) => (outcomes[batch.offset + index] = outcome));
        batches.end(batch, { ...reply, finished: reply.outcomes.length });
        progress.add(reply.outcomes.length, reply.meteredMs);
      }
      idle++;
      if (woken.length > 0) await Promise.all(woken);
    }

    await scope.run(() => Promise.all(Array.from({ length: concurrency }, work)));
    progress.end();
    if (failure) throw failure.error;
    if (collect) return outcomes.map((outcome) => collected(runScope, outcome));
    return outcomes.map((outcome) => {
      if (!outcome.ok) throw errorFrom(outcome.error);
      return outcome.value;
    });
  });
}

/** Outcomes are often returned to callers unchanged, so the operation can read the cause, but JSON leaves it out. */
function collected(runScope: RunScope, outcome: ItemOutcome): ItemOutcome {
  if (outcome.ok) return outcome;
  const { error, cause } = outcome;
  if (cause === undefined || runScope.isOfFirstRelease) return { ok: false, error };
  return { ok: false, error: Object.defineProperty({ ...error }, 'cause', { value: restoreCause(cause) }) };
}

function planOf(runScope: RunScope, target: unknown, items: Snapshot[], options: MapOptions): Plan {
  const step = stepTarget(target);
  if (step?.policy.external) {
    if (options.batch !== undefined) throw is.badOption('run.map cannot batch an external step.', 'Remove "batch".');
    requireRoom(items.length, roomFor(runScope, 'step'), 'external steps', 'Let the activity take a list of items');
    return oneByOne((index) => callStep(runScope, step, items[index]));
  }
  if (step) return planOfStep(runScope, step, items, options);
  if (operationName(target) === undefined) {
    throw is.badOption('The second argument of run.map is not a step, a task or an operation.', 'Wrap it in step().');
  }
  if (options.batch !== undefined) {
    throw is.badOption('run.map cannot batch child runs.', 'Remove "batch", or map a step.');
  }
  requireRoom(items.length, roomFor(runScope, 'child'), 'child runs', 'Map a step, whose items are batched');
  return oneByOne((index) => callChild(runScope, target, items[index]));
}

function oneByOne(call: (index: number) => Promise<unknown>): Plan {
  return { unit: 1, send: async ({ offset }) => [{ ok: true, value: await call(offset) }] };
}

function planOfStep(runScope: RunScope, step: StepTarget, items: Snapshot[], options: MapOptions): Plan {
  const { atMostOnce } = step.policy;
  const fixed = atMostOnce ? 1 : options.batch;
  const grows = fixed === undefined && !runScope.isOfFirstRelease;
  const room = roomFor(runScope, 'step');
  const unit = fixed ?? unitOf(items.length, options.concurrency, grows ? room : Infinity);
  const fix = atMostOnce
    ? 'A step with retry: false is never batched: allow retries'
    : 'Raise "batch", or leave it out';
  requireRoom(Math.ceil(items.length / unit), room, unit === 1 ? 'unbatched steps' : 'batches', fix);
  const own = runScope.next(`step ${step.name}`);
  const collect = options.onError === 'collect';
  return {
    unit,
    grows,
    pastBatchAt: grows ? (offset) => pastBatch(runScope, step.name, items, { offset, collect }) : undefined,
    send: ({ offset, length, nth = own, mayRepeat }) =>
      callStep(runScope, step, items.slice(offset, offset + length), {
        nth,
        mayRepeat,
        batch: runScope.isOfFirstRelease ? { offset, collect } : { offset, collect, unit },
        // A batch needs storage only if its units would have, one by one.
        inlineBytes: Math.ceil(length / unit) * SMALL_INLINE_BYTES,
      }) as Promise<ItemOutcome[] | BatchReply>,
  };
}

/** How many more steps or children the run's history has room for. */
function roomFor(runScope: RunScope, kind: keyof typeof EVENTS): number {
  return Math.floor((runScope.budget.eventsLeft(runScope.rollbacks.length) - PROGRESS_WRITES) / EVENTS[kind]);
}

function requireRoom(count: number, room: number, what: string, fix: string): void {
  if (count <= room) return;
  throw new OutlastError(
    'history_limit',
    `run.map needs ${count} ${what}, and the run's history has room for ${room}.`,
    {
      fix: `${fix}; or take a slice of the items at a time, with run.continueWith or a child run for each.`,
    },
  );
}

/** Shows the count of finished items as the run's progress. */
function progressOf(
  runScope: RunScope,
  total: number,
): { add(finished: number, meteredMs?: number): void; end(): void } {
  const meter = progressMeter();
  const { message } = runScope.memo.state.progress ?? {};
  let done = 0;
  let writtenMs = 0;
  const write = (): void =>
    runScope.memo.update({ progress: meter({ done, total, message }, (writtenMs = Date.now())) });
  write();
  return {
    add(finished, meteredMs = 0) {
      done += finished;
      const hasPassed = (parts: number): boolean =>
        Math.floor((done * parts) / total) !== Math.floor(((done - finished) * parts) / total);
      const canWait = meteredMs > 0 && Date.now() < writtenMs + meteredMs && !hasPassed(METERED_PROGRESS_WRITES);
      if (hasPassed(PROGRESS_WRITES) && !canWait) write();
    },
    // The last count stays in the status, but only until a later step reports.
    end() {
      const { progress } = runScope.memo.state;
      if (runScope.isOfFirstRelease || runScope.hasOwnProgress || !progress) return;
      runScope.memo.update({ progress: undefined, stepProgress: (runScope.stepProgress = progress) });
    },
  };
}
