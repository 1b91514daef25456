/**
 * What a run records about its questions. Each change is one write to the memo, and so one event of the history, from
 * which a client can tell with no worker what is open and which answer won. As in `formats.ts`, fields may be added but
 * never changed.
 */
import type { RunError } from '../errors/outlast-error.js';
import { KIB } from '../limits.js';
import type { FORMAT } from './formats.js';

/** The largest `request`, as JSON. A status holds up to ten of them. */
export const MAX_REQUEST_BYTES = 16 * KIB;

/** How many questions of one run may be open at once. They are listed in one response. */
export const MAX_OPEN_QUESTIONS = 1000;

/** The memo's keys for a `QuestionRecord`, and for `{ value }` with the request or the answer that goes with it. */
export const QUESTION_MEMO = { record: 'outlast.question', value: 'outlast.question.value' } as const;

export type QuestionChange =
  /** A question that was withdrawn may open again. `digest` and `nth` are what a resumed run knows it by. */
  | { event: 'opened'; name: string; until?: string; digest: string; nth: number }
  /** The oldest answer that was waiting is invalid. The question stays open. */
  | { event: 'refused'; error: RunError }
  /** After `answered`, the oldest answer that was waiting has won. */
  | { event: 'answered' | 'timed_out' | 'withdrawn' };

export type QuestionRecord = QuestionChange & {
  v: typeof FORMAT;
  id: string;
  /** How many of the run's questions are open after this change. */
  open: number;
};

/** How a question ended, as a seed keeps it. */
export type QuestionOutcome = { answer: unknown } | { timedOut: true };

/** The name under which a seed keeps a question. Only the same signal with the same request matches it. */
export function questionCallName(name: string, digest: string): string {
  return `${name} ${digest}`;
}

/** Returns the id of the question that a signal answers. Its second argument needs no other field than `to`. */
export function addresseeOf(second: unknown): string | undefined {
  const to = (second as { to?: unknown } | null | undefined)?.to;
  return to === undefined || to === null ? undefined : String(to);
}
