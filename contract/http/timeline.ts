import type { RunError } from '../errors/outlast-error.js';
import type { Progress } from '../progress.js';
import type { Wait } from '../run.js';
import type { StayReason } from '../temporal/code-marker.js';

/** One thing that a run did or waited for. Fields that do not apply, or are not known, are left out. */
export interface TimelineEntry {
  /** Increases with time, and stays the same from one response to the next. */
  id: string;
  /** `deploy` shows that the run stayed on earlier code, or that it moved from there to the deployed code. */
  kind: 'step' | 'child' | 'wait' | 'signal' | 'deploy';
  /**
   * The name of the step, the child's operation or the signal, or the version of the code that the run is on after a
   * deploy. A wait has a name only if it waits for a signal, or for the resume of a step.
   */
  name?: string;
  /** `ended` implies no outcome: a wait is over, or the run closed before this entry reported back. */
  status: 'queued' | 'running' | 'retrying' | 'waiting' | 'succeeded' | 'failed' | 'canceled' | 'ended';
  startedAt: string;
  finishedAt?: string;
  /** When a finished step's last attempt began. */
  lastAttemptAt?: string;
  nextAttemptAt?: string;
  attempts?: number;
  /** `attempts` may count some in which the step did not run, such as waits for a rate limit. */
  attemptsAtMost?: true;
  /** The error that the entry failed with. */
  error?: RunError;
  /** The error of the previous attempt. Temporal keeps no earlier errors. */
  lastError?: RunError;
  progress?: Progress;
  /** Each attempt of a local step is an entry of its own. */
  local?: true;
  poll?: true;
  /** The entry began after the run knew that it would not succeed. */
  rollback?: true;
  /** For a deploy, why the run did not move to the deployed code. */
  stayed?: StayReason;
  /** For a batch of a map, the index of its first item. */
  offset?: number;
  /** For a child, or a wait for the resume of a descendant's step, the id of that run. */
  runId?: string;
  waitsFor?: Exclude<Wait['kind'], 'poll' | 'rate_limit'> | 'turn';
  until?: string;
}

export interface Timeline {
  /** Oldest first. */
  entries: TimelineEntry[];
  /** How many finished entries were left out of a long run. */
  omitted: number;
  /** For a run that has continued, the generation that the entries and the input belong to. The first is 1. */
  generation?: number;
  input?: unknown;
  /** The run has an input, which is too large to show or not for this caller. */
  inputOmitted?: true;
}
