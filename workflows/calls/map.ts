import { CancellationScope } from '@temporalio/workflow';
import { errorFrom, OutlastError } from '../../contract/errors/outlast-error.js';
import * as is from '../../contract/options/rules.js';
import { progressMeter } from '../../contract/progress.js';
import { causeOf, toRunError } from '../../contract/temporal/failure.js';
import type { ItemOutcome } from '../../contract/temporal/formats.js';
import { restoreCause } from '../../contract/values/causes.js';
import { Snapshot } from '../../contract/values/pack.js';
import type { MapOptions } from '../context.js';
import { MAX_IN_FLIGHT } from '../run/budget.js';
import type { RunScope } from '../run/run-scope.js';
import { callChild, operationName } from './children.js';
import { callStep } from './steps.js';
import { stepTarget } from './waits.js';

const MAX_BATCHES = 1000;
/** The history events per step or child, in the worst case that each ends in a workflow task of its own. */
const EVENTS = { step: 6, child: 9 };
/** Progress is written at most this often, since each write is an event too. */
const PROGRESS_WRITES = 100;

const optionRules = is.fields({ concurrency: is.count(1), batch: is.count(1), onError: is.oneOf('fail', 'collect') }, [
  'concurrency',
]);

/** How a map's items are sent: `size` at a time, by `send`. */
interface Plan {
  size: number;
  send(items: unknown[], offset: number): Promise<ItemOutcome[]>;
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
    const { size, send } = planOf(runScope, target, items.length, options);
    const progress = progressOf(runScope, items.length);
    const outcomes: ItemOutcome[] = new Array(items.length);
    const scope = new CancellationScope();
    let next = 0;
    let failure: { error: unknown } | undefined;

    async function work(): Promise<void> {
      while (next < items.length && !failure) {
        const offset = next;
        const batch = items.slice(offset, (next += size));
        try {
          (await send(batch, offset)).forEach((outcome, index) => (outcomes[offset + index] = outcome));
        } catch (error) {
          if (!collect || scope.consideredCancelled) {
            failure ??= { error };
            return scope.cancel();
          }
          const failed = runScope.errorOf(error);
          outcomes.fill({ ok: false, error: toRunError(failed), cause: causeOf(failed) }, offset, offset + size);
        }
        progress.add(batch.length);
      }
    }

    const workers = Math.min(options.concurrency, MAX_IN_FLIGHT, items.length);
    await scope.run(() => Promise.all(Array.from({ length: workers }, work)));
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

function planOf(runScope: RunScope, target: unknown, count: number, { batch, onError }: MapOptions): Plan {
  const step = stepTarget(target);
  if (step) {
    const { atMostOnce } = step.policy;
    const size = atMostOnce ? 1 : (batch ?? Math.max(1, Math.ceil(count / MAX_BATCHES)));
    const fix = atMostOnce
      ? 'A step with retry: false is never batched: allow retries'
      : 'Raise "batch", or leave it out';
    requireRoom(runScope, Math.ceil(count / size), EVENTS.step, size === 1 ? 'unbatched steps' : 'batches', fix);
    const nth = runScope.next(`step ${step.name}`);
    const collect = onError === 'collect';
    return {
      size,
      send: (items, offset) =>
        callStep(runScope, step, items, { nth, batch: { offset, collect } }) as Promise<ItemOutcome[]>,
    };
  }
  if (operationName(target) === undefined) {
    throw is.badOption('The second argument of run.map is not a step, a task or an operation.', 'Wrap it in step().');
  }
  if (batch !== undefined) throw is.badOption('run.map cannot batch child runs.', 'Remove "batch", or map a step.');
  requireRoom(runScope, count, EVENTS.child, 'child runs', 'Map a step, whose items are batched');
  return { size: 1, send: async ([item]) => [{ ok: true, value: await callChild(runScope, target, item) }] };
}

function requireRoom(runScope: RunScope, count: number, eventsEach: number, what: string, fix: string): void {
  const room = Math.floor((runScope.budget.eventsLeft(runScope.rollbacks.length) - PROGRESS_WRITES) / eventsEach);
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
function progressOf(runScope: RunScope, total: number): { add(finished: number): void; end(): void } {
  const meter = progressMeter();
  const stepOf = (done: number): number => Math.floor((done * PROGRESS_WRITES) / total);
  const { message } = runScope.memo.state.progress ?? {};
  let done = 0;
  const write = (): void => runScope.memo.update({ progress: meter({ done, total, message }, Date.now()) });
  write();
  return {
    add(finished) {
      done += finished;
      if (stepOf(done) !== stepOf(done - finished)) write();
    },
    // The last count stays in the status, but only until a later step reports.
    end() {
      const { progress } = runScope.memo.state;
      if (runScope.isOfFirstRelease || runScope.hasOwnProgress || !progress) return;
      runScope.memo.update({ progress: undefined, stepProgress: (runScope.stepProgress = progress) });
    },
  };
}
