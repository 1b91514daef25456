/** A seed before it is written, and the rules for joining two. It does no I/O. */
import type { SavedRef } from '../../contract/temporal/formats.js';
import { isStepOrChild, type PastCall, type Restart, type Seed } from '../../contract/temporal/seed.js';

/** A value that is fetched only when it is written, so that a large seed is never in memory all at once. */
export type Lazy<Value = unknown> = () => Promise<Value>;

export interface DraftCall extends Omit<PastCall<Lazy>, 'from'> {
  /** What an unfinished step had saved. It may refer to values of the failed run. */
  saved?: SavedRef;
  /** How an unfinished child is resumed. */
  restart?: DraftRestart;
}

export interface Draft extends Omit<Seed<Lazy>, 'calls' | 'pages'> {
  calls: DraftCall[];
}

export interface DraftRestart extends Restart {
  draft: Draft;
}

/**
 * Keeps one entry for each call, which says how it last ended. A call appears more than once if it was paused or
 * resumed, and a local step once for each attempt.
 */
export function lastOfEach(calls: DraftCall[]): DraftCall[] {
  const byIdentity = new Map<string, DraftCall>();
  for (const call of calls) {
    const { kind, name, nth, offset } = call;
    const identity = JSON.stringify([kind, kind === 'sleep' || name, nth, offset]);
    const before = byIdentity.get(identity);
    // A call that was aborted before it began has nothing to say about what was saved.
    const keepsSaved = before?.digest === call.digest && !call.result && !call.saved && !call.restart && !call.refusal;
    const { saved, restart, partial } = before && keepsSaved ? before : call;
    byIdentity.set(identity, { ...call, began: before?.began ?? call.began, saved, restart, partial });
  }
  return [...byIdentity.values()].sort((one, other) => one.began - other.began);
}

/** The position at which the last step or child began. The operation went on from whatever ended before that. */
export function lastBegun(calls: DraftCall[]): number {
  return calls.findLast(isStepOrChild)?.began ?? 0;
}

/**
 * Leaves out the timers that are to run again: a timeout that the operation did not go on from, and a sleep that failed
 * the run while a call was still running, as the loser of a race would be.
 */
export function withoutFinalTimeouts(calls: DraftCall[], lastTimer?: DraftCall): DraftCall[] {
  const last = lastBegun(calls);
  const abortedCall = calls.some(
    (call) => isStepOrChild(call) && !call.result && (call.ended ?? Infinity) > (lastTimer?.ended ?? 0),
  );
  return calls
    .filter(({ kind, ended = Infinity }) => kind !== 'timeout' || ended < last)
    .map((call) => (call === lastTimer && abortedCall ? { ...call, result: undefined, ended: undefined } : call));
}
