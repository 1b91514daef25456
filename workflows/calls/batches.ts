/**
 * Splits a map's items into batches. It does no I/O and reads no clock: sizes follow from the items and from the recorded
 * replies, in their recorded order, so a replay finds the same ones.
 *
 * Every batch is a whole number of **units**, and a worker finishes at least one. So a map never needs more batches than
 * it has units, and a batch that is too slow or too large costs little more than one unit would.
 */
import { KIB, MIB } from '../../contract/limits.js';
import { BATCH_LIMITS, type BatchCost } from '../../contract/temporal/batch.js';
import type { StepCall } from '../../contract/temporal/formats.js';

const MAX_UNITS_PER_MAP = 1000;
const MAX_UNITS_PER_BATCH = 64;
/** Batches begin to double after this many in a row were quick. */
const QUICK_BATCHES = 4;
/** What a batch should take, and the size of its items and of its results. It leaves room for items that vary. */
const AIM: BatchCost = { ms: BATCH_LIMITS.ms / 4, bytes: 256 * KIB };
/**
 * The limit for items that are much larger than those before them. It is far above the aim, because the history does not
 * record what it decides: a deploy that changes the size of such items changes the batches.
 */
const MAX_BYTES = 2 * MIB;

/** Consecutive items. `nth` and `mayRepeat` are as in the call that sends them. */
export interface Batch extends Partial<Pick<StepCall, 'nth' | 'mayRepeat'>> {
  offset: number;
  length: number;
}

export interface Split {
  count: number;
  /** The number of items in the smallest batch. */
  unit: number;
  /** Without it, every batch is one unit. */
  grows?: boolean;
  concurrency: number;
  /** The size of these items. */
  bytesOf(offset: number, length: number): number;
  /** The batch that began at this item in the failed run that this run resumes. */
  pastBatchAt?(offset: number): Batch | undefined;
}

/** How a batch ended. Without a `cost`, the next batches are one unit each. */
export interface BatchEnd extends Pick<Batch, 'mayRepeat'> {
  finished: number;
  cost?: BatchCost;
}

/**
 * The smallest batch of a map. It is larger than usual if the history has no `room` for the usual number of batches, as
 * long as half of that room is enough for the map's concurrency.
 */
export function unitOf(count: number, concurrency: number, room: number): number {
  const usual = Math.max(1, Math.ceil(count / MAX_UNITS_PER_MAP));
  const half = Math.floor(room / 2);
  return Math.ceil(count / usual) <= room || half < concurrency ? usual : Math.ceil(count / half);
}

/** Items that a batch left unfinished. */
interface Returned extends Batch {
  /** How many units would have met the aim, going by that batch. */
  fitting: number;
}

export class Batches {
  /** The first item that has never been sent. */
  private next = 0;
  /** In the order of the items. */
  private readonly returned: Returned[] = [];
  private unitsLeft: number;
  private quickInARow = 0;
  /** How many units would meet the aim, going by the newest batch. */
  private fitting = 1;

  constructor(private readonly split: Split) {
    this.unitsLeft = this.unitsIn(split.count);
  }

  get hasMore(): boolean {
    return this.returned.length > 0 || this.next < this.split.count;
  }

  /** Call it only if `hasMore`. Returned items go first. Their own batch sizes them, so they are not held up for long again. */
  take(): Batch {
    const { count, unit, pastBatchAt } = this.split;
    const returned = this.returned.shift();
    const doubled = 2 ** (this.quickInARow - QUICK_BATCHES + 1);
    const fresh = { offset: this.next, length: count - this.next, fitting: Math.min(this.fitting, doubled) };
    const { fitting, ...from } = returned ?? fresh;
    const past = pastBatchAt?.(from.offset);
    const length = Math.min(from.length, past?.length ?? this.unitsAt(from.offset, fitting) * unit);
    this.unitsLeft -= this.unitsIn(length);
    if (!returned) this.next += length;
    else if (length < from.length) this.returned.unshift(after(returned, length));
    return { ...from, ...past, length };
  }

  end(batch: Batch, { finished, cost, mayRepeat }: BatchEnd): void {
    const { grows, unit } = this.split;
    const share = grows && cost ? Math.min(AIM.ms / cost.ms, AIM.bytes / cost.bytes) : 0;
    this.fitting = Math.floor((share * finished) / unit);
    const isWhole = finished === batch.length;
    this.quickInARow = isWhole && this.fitting > 1 ? this.quickInARow + 1 : 0;
    if (isWhole) return;
    this.returned.push(after({ ...batch, mayRepeat, fitting: this.fitting }, finished));
    this.returned.sort((one, other) => one.offset - other.offset);
    this.unitsLeft += this.unitsIn(batch.length - finished);
  }

  private unitsAt(offset: number, fitting: number): number {
    const { unit, concurrency, bytesOf } = this.split;
    // The last units go singly, so that the whole concurrency is in use even if all the remaining items are slow.
    const most = Math.floor(Math.min(fitting, this.unitsLeft - (concurrency - 1), MAX_UNITS_PER_BATCH));
    if (most < 2) return 1;
    let units = 0;
    for (let bytes = 0; units < most; units++) {
      if ((bytes += bytesOf(offset + units * unit, unit)) > MAX_BYTES) break;
    }
    return Math.max(1, units);
  }

  private unitsIn(items: number): number {
    return Math.ceil(items / this.split.unit);
  }
}

function after(batch: Returned, items: number): Returned {
  return { ...batch, offset: batch.offset + items, length: batch.length - items };
}
