import type { CallOptions } from './call-options.js';
import type { RunError } from './errors/outlast-error.js';
import type { Timeline, TimelineEntry } from './http/timeline.js';
import type { Log } from './log.js';

/** The methods of a client that look inside a run. They need no worker, and add nothing to the run. */
export interface InspectionMethods {
  /**
   * Returns the run's steps, children, waits and signals, oldest first. Of a long run it returns a summary, with the
   * start, the end and the failures. Pass `limit` and `after` to page through every entry.
   *
   * @example
   * const { entries } = await client.timeline(id);
   * const failed = entries.findLast(({ status }) => status === 'failed');
   */
  timeline(id: string, options?: TimelineOptions): Promise<Timeline>;
  /**
   * Returns the argument, result, times, error and log of one step or child, given the id of its entry in the timeline.
   * Over HTTP, the server must have its operator routes on (`admin: true`).
   *
   * @example
   * const { argument, error, logs } = await client.inspect(id, failed.id);
   */
  inspect(id: string, entryId: string, options?: InspectOptions): Promise<StepDetails>;
}

/** The options of `client.timeline`. With `after` or `limit`, the timeline is one page of all the run's entries. */
export interface TimelineOptions extends CallOptions {
  /**
   * The page begins after the entry with this id. If the run has continued since, it begins with the new generation.
   * @default the first entry
   */
  after?: string;
  /**
   * The largest number of entries on the page, from 1 to 1,000.
   * @default 1000 with `after`, and otherwise a summary of the whole run
   */
  limit?: number;
}

/** The options of `client.inspect`. */
export interface InspectOptions extends CallOptions {
  /**
   * Also loads an argument or a result that is over 32 KiB.
   * @default false
   */
  full?: boolean;
}

/** What one step or child was given, and what it returned, threw and logged. `client.inspect` returns it. */
export interface StepDetails extends Omit<TimelineEntry, 'rollback' | 'stayed' | 'waitsFor' | 'until'> {
  /** From the call until its newest attempt began, which includes any earlier attempts. A local step has none. */
  waitedMs?: number;
  /** How long the newest attempt took, or has taken so far. */
  durationMs?: number;
  /** For a batch of a map, the list of its items. */
  argument: InspectedValue;
  /** It is set if the step succeeded. For a batch, it has an outcome for each item that the batch finished. */
  result?: InspectedValue;
  /** The error that the step failed with. */
  error?: InspectedError;
  /** The error of the previous attempt. */
  lastError?: InspectedError;
  /** What the step wrote to `ctx.log`, oldest first. It is empty unless the step's worker has `keepLogs`. */
  logs: LogLine[];
  /** Says which lines are missing and why, if some are known to be. */
  logsNote?: string;
}

/** A step's argument or result. It has either `text`, or `omitted` and `note`. */
export interface InspectedValue {
  /** The value as Node prints it, which shows a `Date`, a `Map` or a `bigint` as what it is. A huge one is shortened. */
  text?: string;
  /** The whole value as JSON. */
  json?: unknown;
  /** Why the value is not here. The option `full` loads one that is `large`. */
  omitted?: 'large' | 'not_kept' | 'unreadable';
  /** The same reason, as a sentence. */
  note?: string;
  /** The size of a value that is `large`. */
  bytes?: number;
}

/** An error, with the details that only an operator may see. */
export interface InspectedError extends RunError {
  /** The stack trace, if one was kept. */
  stack?: string;
  /** One line for each error in the chain of causes, outermost first. */
  causes?: string[];
}

/** One call of `ctx.log`, or a line that Outlast logged about the step, such as an attempt's error. */
export interface LogLine {
  /** When it was logged, by the worker's clock, in ISO 8601. */
  time: string;
  /** The method of `ctx.log` that was called. */
  level: keyof Log;
  /** The number of the attempt that logged it. */
  attempt: number;
  /** Its first 2,000 characters. */
  message: string;
  /** Each field as text. */
  fields?: Record<string, string>;
}
