import { Trigger, workflowInfo } from '@temporalio/workflow';
import { KIB, MIB } from '../../contract/limits.js';

/**
 * How many steps and children may run at once; further calls queue. Temporal's own limits are 2,000, and 4 MiB a
 * request.
 */
export const MAX_IN_FLIGHT = 500;

/** Temporal terminates a run at 51,200 events or 50 MiB. The margin leaves room to stop what is still running. */
const MAX_EVENTS = 46_000;
const MAX_HISTORY_BYTES = 40 * MIB;
const EVENTS_PER_ROLLBACK = 8;

/** The first few values of a workflow task may be large, while the history is small. The rest must be tiny. */
const LARGE_INLINE = { bytes: 64 * KIB, values: 12, historyBytes: 8 * MIB };
export const SMALL_INLINE_BYTES = KIB;

/** Keeps a run within what Temporal allows, whatever the size and number of its values. */
export class Budget {
  private inFlight = 0;
  private readonly waiting: Trigger<void>[] = [];
  private task = { at: 0, values: 0 };

  /** Runs a step or a child when there is room, and tells it how large a value may stay in the history. */
  async admit<T>(work: (inlineBytes: number) => Promise<T>): Promise<T> {
    if (this.inFlight < MAX_IN_FLIGHT) this.inFlight++;
    else await this.awaitTurn();
    try {
      return await work(this.inlineBytes());
    } finally {
      const next = this.waiting.shift();
      if (next) next.resolve();
      else this.inFlight--;
    }
  }

  eventsLeft(rollbacks: number): number {
    return MAX_EVENTS - rollbacks * EVENTS_PER_ROLLBACK - workflowInfo().historyLength;
  }

  isSpent(rollbacks: number): boolean {
    return this.eventsLeft(rollbacks) <= 0 || workflowInfo().historySize >= MAX_HISTORY_BYTES;
  }

  private async awaitTurn(): Promise<void> {
    const turn = new Trigger<void>();
    this.waiting.push(turn);
    try {
      await turn;
    } catch (canceled) {
      const index = this.waiting.indexOf(turn);
      if (index >= 0) this.waiting.splice(index, 1);
      // Otherwise the call got a slot just as it was canceled. It keeps the slot, and its work fails at once.
      if (index >= 0) throw canceled;
    }
  }

  private inlineBytes(): number {
    const { historyLength, historySize } = workflowInfo();
    if (this.task.at !== historyLength) this.task = { at: historyLength, values: 0 };
    const crowded = Math.max(++this.task.values, this.inFlight) > LARGE_INLINE.values;
    return crowded || historySize > LARGE_INLINE.historyBytes ? SMALL_INLINE_BYTES : LARGE_INLINE.bytes;
  }
}
