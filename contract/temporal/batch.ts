/** What a run and a worker agree on about a map's batches, unless the first release began the run. */
import { MIB } from '../limits.js';
import { Snapshot } from '../values/pack.js';
import type { ItemOutcome } from './formats.js';

/** A batch that has run for this long, or has this much in results, ends with its current unit. */
export const BATCH_LIMITS = { ms: 1000, bytes: MIB };

/** The result of a batch that has a `unit`. */
export interface BatchReply {
  v: 1;
  /** The outcomes of the batch's first items, in whole units. The run sends the other items again. */
  outcomes: ItemOutcome[];
  /** What those items took. It is absent if that says nothing about other items, or if batches must not grow. */
  cost?: BatchCost;
  /** As in `StepCall`, for the items that have no outcome. */
  mayRepeat?: true;
  /** The worker is metered, so the map writes its progress only this long apart, or after each tenth of its items. */
  meteredMs?: number;
}

export interface BatchCost {
  ms: number;
  /** The size of the items or of their outcomes, whichever is larger. */
  bytes: number;
}

/**
 * The size of a list of items or outcomes, in characters of JSON. One that cannot be stored fails its whole batch, so it
 * counts as too large to share one.
 */
export function batchBytes(values: unknown[]): number {
  const { failure, packed, size } = Snapshot.of(values);
  if (failure) return Infinity;
  // The estimate leaves out keys, but a large value is not worth measuring exactly.
  return size >= BATCH_LIMITS.bytes ? size : JSON.stringify(packed).length;
}
