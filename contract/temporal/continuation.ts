/**
 * What a run passes on when it continues. Each of its Temporal executions is a generation. As in `formats.ts`, fields
 * may be added but never changed.
 */
import type { Gate } from './flow.js';

/** The part of the facts that only a run's second and later generations have. */
export interface Continued {
  /** The first generation is 1. */
  generation: number;
  /** When Temporal accepted the first generation. */
  createdMs: number;
  firstExecutionId: string;
}

/** The part of the envelope that a generation leaves for the next. The envelope's version covers it. */
export interface Carried {
  /**
   * What the run was admitted with, in place of what its contract says now. It is absent if the run continues as
   * another operation.
   */
  admission?: { gates: Gate[]; deadline?: Deadline };
  /** The numbers of the last child and the last callback. */
  counts?: { child: number; callback: number };
  hasOwnProgress?: boolean;
  /** The signals that no wait has taken, oldest first. */
  signals?: UnreadSignal[];
  /** The idempotency keys of the newest signals, oldest first. */
  signalKeys?: string[];
  callbacks?: UnreadCallback[];
}

/** A run's own deadline. */
export interface Deadline {
  lengthMs: number;
  atMs: number;
}

export interface UnreadSignal {
  name: string;
  payload?: unknown;
  /** What the signal's schema returned, if the payload has been validated. It takes the payload's place. */
  checked?: { value: unknown };
}

/** A callback whose body the operation has not read. */
export interface UnreadCallback {
  number: number;
  untilMs?: number;
  posted?: { body: unknown };
}
