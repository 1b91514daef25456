import type { OutlastError, RunError } from '../../../contract/errors/outlast-error.js';
import type { ItemOutcome } from '../../../contract/temporal/formats.js';

/** How one call of a step's code ended, or why the code was not called. */
export type Outcome =
  /** `cutShort` means that the code returned after an abort that it could see. */
  | { kind: 'returned'; value: unknown; cutShort?: true }
  /** A poll's step returned `undefined`. */
  | { kind: 'foundNothing'; againInMs: number }
  /**
   * The code threw, timed out or left an uncaught error. `leftRunning` means that it ignored the abort that followed.
   * `displaced` means that it ran in a process of its own although it has no `isolate`.
   */
  | { kind: 'failed'; error: OutlastError; leftRunning?: true; displaced?: boolean }
  /** The step's own process died. */
  | { kind: 'crashed'; message: string }
  /** The code was not called, because earlier attempts have crashed too often. */
  | { kind: 'outOfCrashes' }
  /** The code was not called, for a reason outside the step. */
  | { kind: 'notNow'; why: string; againInMs: number; error?: RunError }
  /** The step was aborted from outside. `began` says whether its code had been called in this attempt. */
  | { kind: 'interrupted'; reason: OutlastError; began: boolean; leftRunning?: true };

/** An event that changes the `AttemptRecord` during an attempt. */
export type AttemptEvent =
  /** The step has its argument and its checkpoint. */
  | { kind: 'prepared' }
  | { kind: 'checkpointed' }
  /**
   * Temporal has redelivered the step while it was still running here, and the execution continues as the new attempt.
   */
  | { kind: 'redelivered'; temporalAttempt: number };

/** What Temporal is told when an attempt ends. */
export type Report =
  | { tell: 'complete'; value: unknown }
  | { tell: 'fail'; error: OutlastError }
  | { tell: 'retry'; error: OutlastError; inMs: number }
  /** Asks for another attempt, although the step has not failed. */
  | { tell: 'postpone'; why: string; inMs: number }
  | { tell: 'canceled'; message: string };

/** A batch continues with its next item, and nothing is reported to Temporal yet. */
export interface NextItem {
  tell: 'nothing';
  item: ItemOutcome;
}
