import type { RunError } from '../errors/outlast-error.js';
import type { Progress } from '../progress.js';
import type { Wait } from '../run.js';
import type { StayReason } from '../temporal/code-marker.js';

/** One thing that a run did or waited for. Fields that do not apply, or are not known, are left out. */
export interface TimelineEntry {
  /** Stays the same from one response to the next. Pass that of a step or a child to `client.inspect`. */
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
  /** When the run made the call or began to wait, in ISO 8601. */
  startedAt: string;
  /** When it ended. */
  finishedAt?: string;
  /** When a finished step's last attempt began. */
  lastAttemptAt?: string;
  /** When a step that waits for its next attempt is tried again. */
  nextAttemptAt?: string;
  /** How many attempts a step has had. */
  attempts?: number;
  /** `attempts` may count some in which the step did not run, such as waits for a rate limit. */
  attemptsAtMost?: true;
  /** The error that the entry failed with. */
  error?: RunError;
  /** The error of the previous attempt. Temporal keeps no earlier errors. */
  lastError?: RunError;
  /** What an unfinished step last reported. */
  progress?: Progress;
  /** Each attempt of a local step is an entry of its own. */
  local?: true;
  /** `run.poll` calls the step until it returns a value. */
  poll?: true;
  /** The entry began after the run knew that it would not succeed. */
  rollback?: true;
  /** For a deploy, why the run did not move to the deployed code. */
  stayed?: StayReason;
  /** For a batch of a map, the index of its first item. */
  offset?: number;
  /** For a child, or a wait for the resume of a descendant's step, the id of that run. */
  runId?: string;
  /** What a wait is for. `turn` is the run's turn in its queue. */
  waitsFor?: Exclude<Wait['kind'], 'poll' | 'rate_limit'> | 'turn';
  /** When a wait ends at the latest. */
  until?: string;
}

/** What a run has done so far. `client.timeline` returns it. */
export interface Timeline {
  /** Oldest first. */
  entries: TimelineEntry[];
  /** How many finished entries were left out of a long run's summary. A page leaves none out. */
  omitted: number;
  /** More entries follow this page. Pass the id of its last entry as `after`. */
  hasMore?: true;
  /** The run resumes a failed run. The steps that finished there are only in that run's timeline. */
  resumed?: true;
  /** For a run that has continued, the generation that the entries and the input belong to. The first is 1. */
  generation?: number;
  /** The run's input, as JSON. */
  input?: unknown;
  /** The run has an input, which is too large to show or not for this caller. */
  inputOmitted?: true;
}

/** Whether `client.inspect` has details of the entry. */
export function isInspectable({ kind }: TimelineEntry): boolean {
  return kind === 'step' || kind === 'child';
}

/** Returns the newest step or child that failed with the run's error, or else the newest that failed at all. */
export function failedEntryIn(entries: TimelineEntry[], runError?: RunError): TimelineEntry | undefined {
  const failed = entries.filter(({ status }) => status === 'failed');
  return (
    failed.findLast(({ error }) => error && error.message === runError?.message) ??
    failed.findLast(({ rollback }) => !rollback) ??
    failed.at(-1)
  );
}
