import type { OutlastError, RunError } from '../../contract/errors.js';
import type { ItemOutcome } from '../../contract/temporal/formats.js';

/** How one try of a step ended, or why there was none. */
export type Outcome =
  | { kind: 'returned'; value: unknown }
  /** A poll's step returned `undefined`. */
  | { kind: 'foundNothing'; againInMs: number }
  /**
   * It threw, timed out or left a stray error. With `leftRunning`, its code ignored the abort that followed. With
   * `displaced`, it ran in a process of its own that it had not asked for.
   */
  | { kind: 'failed'; error: OutlastError; leftRunning?: true; displaced?: boolean }
  /** The step's own process died. */
  | { kind: 'crashed'; message: string }
  /** It was not tried, because earlier attempts have crashed too often. */
  | { kind: 'outOfCrashes' }
  /** It was not tried, through no fault of its own. */
  | { kind: 'notNow'; why: string; againInMs: number; error?: RunError }
  /** It was aborted from outside. `began` says whether its code had been called in this attempt. */
  | { kind: 'interrupted'; reason: OutlastError; began: boolean; leftRunning?: true };

/** What changes a ledger while an attempt goes on. */
export type Incident =
  /** The step has its argument and its checkpoint. */
  | { kind: 'prepared' }
  | { kind: 'checkpointed' }
  /** Temporal has handed the step out again while it was still running here, and it goes on as that attempt. */
  | { kind: 'redelivered'; temporalAttempt: number };

/** What Temporal is told when an attempt ends. */
export type Report =
  | { tell: 'complete'; value: unknown }
  | { tell: 'fail'; error: OutlastError }
  | { tell: 'retry'; error: OutlastError; inMs: number }
  /** Asks for another attempt, with no error of the step's. */
  | { tell: 'postpone'; why: string; inMs: number }
  | { tell: 'canceled'; message: string };

/** A batch goes on to its next item, and Temporal is told nothing yet. */
export interface NextItem {
  tell: 'nothing';
  item: ItemOutcome;
}
