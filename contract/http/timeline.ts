import type { RunError } from '../errors.js';
import type { Progress } from '../progress.js';
import type { Wait } from '../run.js';

/** One thing that a run did or waited for. Members that do not apply, or are not known, are left out. */
export interface TimelineEntry {
  /** Rises with time, and stays the same from one answer to the next. */
  id: string;
  kind: 'step' | 'child' | 'wait' | 'signal';
  /** Of the step, the child's operation or the signal. A wait has one only if it is for a signal. */
  name?: string;
  /** `ended` claims no outcome: a wait is over, or the run closed before this reported back. */
  status: 'queued' | 'running' | 'retrying' | 'waiting' | 'succeeded' | 'failed' | 'canceled' | 'ended';
  startedAt: string;
  finishedAt?: string;
  /** When a finished step's last attempt began. */
  lastAttemptAt?: string;
  nextAttemptAt?: string;
  attempts?: number;
  /** `attempts` may include some that were no try, such as waits for a rate limit. */
  attemptsAtMost?: true;
  /** What it failed with. */
  error?: RunError;
  /** Of the attempt before the last. Temporal keeps none of the earlier ones. */
  lastError?: RunError;
  progress?: Progress;
  /** Each try of a local step is an entry of its own. */
  local?: true;
  poll?: true;
  /** It began after the run knew that it would not succeed. */
  rollback?: true;
  /** Of a map's batch: the index of its first item. */
  offset?: number;
  /** Of a child. */
  runId?: string;
  waitsFor?: Exclude<Wait['kind'], 'poll' | 'rate_limit'> | 'turn';
  until?: string;
}

export interface Timeline {
  /** Oldest first. */
  entries: TimelineEntry[];
  /** How many finished entries were left out of a long run. */
  omitted: number;
  input?: unknown;
  /** The run has an input, which is too large to show or not for this caller. */
  inputOmitted?: true;
}
