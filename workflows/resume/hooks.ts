/** What a run's waits and maps do so that it can be resumed, and what they do in a resumed run. */
import { CancellationScope, sleep } from '@temporalio/workflow';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { stepDigest, timerSummary } from '../../contract/temporal/seed.js';
import { Snapshot } from '../../contract/values/pack.js';
import type { Batch } from '../calls/batches.js';
import type { RunScope } from '../run/run-scope.js';
import type { SignalHandler, Unread } from './past-signals.js';
import { UNANSWERED_CALLBACK } from './reasons.js';
import { resumedRunOf } from './resumed-run.js';

export interface Timeout {
  /** The kind and the name of the wait. */
  name: string;
  /** Tells apart the waits with this name. */
  nth: number;
  untilMs: number;
}

/** Resolves when a wait times out. A wait that the failed run went on from times out again, at the same point. */
export function timeoutTimer(runScope: RunScope, { name, nth, untilMs }: Timeout): Promise<unknown> {
  const begin = (): Promise<void> =>
    sleep(Math.max(1, untilMs - Date.now()), { summary: timerSummary({ kind: 'timeout', name, nth }) });
  const resumed = resumedRunOf(runScope);
  return resumed?.isMatching ? resumed.call({ kind: 'timeout', name, digest: String(nth) }, begin) : begin();
}

/** Cancels the current scope if `work` is still running at the timeout. */
export async function withTimeout(
  runScope: RunScope,
  timeout: Timeout,
  work: () => Promise<unknown>,
): Promise<unknown> {
  const [scope, timer] = [CancellationScope.current(), new CancellationScope()];
  timer
    .run(() => timeoutTimer(runScope, timeout))
    .then(
      () => scope.cancel(),
      () => {},
    );
  try {
    return await work();
  } finally {
    if (!timer.consideredCancelled) timer.cancel();
  }
}

/** Returns the handler for a signal's name. In a resumed run, `handle` first gets the failed run's signals. */
export function afterPastSignals(
  runScope: RunScope,
  name: string,
  handle: SignalHandler,
  isWaiting: () => boolean = () => true,
): SignalHandler {
  return resumedRunOf(runScope)?.signals.listen(name, { handle, isWaiting }) ?? handle;
}

/** Takes the failed run's signals whose names have no handler. */
export function takePastSignals(runScope: RunScope): Unread[] {
  return resumedRunOf(runScope)?.signals.takeRest() ?? [];
}

/**
 * A callback whose wait was over in the failed run keeps its URL, so that the step which sent the URL still matches.
 * `given` is the URL of a callback that an earlier generation created.
 */
export function pastCallbackUrl(runScope: RunScope, number: number, given?: string): string | undefined {
  const resumed = resumedRunOf(runScope);
  const url = resumed?.seed.callbackUrls[number];
  if (url !== undefined) return url ?? given;
  if (!resumed || number > (runScope.carried.counts?.callback ?? 0)) return undefined;
  resumed.refuse(UNANSWERED_CALLBACK);
  throw runScope.reason as OutlastError;
}

/**
 * Returns the failed run's batch of this step that held the same items from `offset` on. A resumed map sends that batch
 * again, whatever size it would choose now, because only an equal call takes over the results and the idempotency keys.
 */
export function pastBatch(
  runScope: RunScope,
  step: string,
  items: Snapshot[],
  batch: { offset: number; collect: boolean },
): Batch | undefined {
  const resumed = resumedRunOf(runScope);
  if (!resumed?.isMatching) return undefined;
  const { offset } = batch;
  const digestOf = (length = 0): string =>
    stepDigest(Snapshot.of(items.slice(offset, offset + length)).packed.json, { batch });
  const past = resumed.matcher.findUnmade(
    (each) => each.name === step && each.offset === offset && each.digest === digestOf(each.length),
  );
  return past?.length === undefined ? undefined : { offset, length: past.length, nth: past.nth };
}

/** Waits for a built-in step. A resumed run must not conclude meanwhile that its operation can get no further. */
export function whileBusy<T>(runScope: RunScope, work: Promise<T>): Promise<T> {
  return resumedRunOf(runScope)?.whileBusy(work) ?? work;
}
