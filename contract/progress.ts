import { compact } from '../common/compact.js';
import { toJson } from './values/json.js';
import { clip } from '../common/text.js';

/** What a step reports with `ctx.progress`, or an operation with `run.progress`. */
export interface ProgressUpdate {
  /**
   * How many units of work are finished.
   * @default none
   */
  done?: number;
  /**
   * How many units of work there are in all.
   * @default none
   */
  total?: number;
  /**
   * What is happening now. It is truncated to 500 characters.
   * @default none
   */
  message?: string;
  /**
   * Any JSON value. It is sent with every read of the run, so keep it small.
   * @default none
   */
  data?: unknown;
}

/** The latest progress of a run or a step. */
export interface Progress extends ProgressUpdate {
  /** The time left in milliseconds, estimated from the rate at which `done` has approached `total`. */
  remainingMs?: number;
}

/** Returns a function that turns each update into the progress of a status, with an estimate of the time left. */
export function progressMeter(): (update: ProgressUpdate, nowMs: number) => Progress {
  let first: { done: number; total: number; atMs: number } | undefined;
  return (update, nowMs) => {
    const [done, total] = [update.done, update.total].map((count) => (Number.isFinite(count) ? count : undefined));
    let remainingMs: number | undefined;
    if (done !== undefined && total !== undefined) {
      if (!first || total !== first.total || done < first.done) first = { done, total, atMs: nowMs };
      if (done > first.done && done < total && nowMs > first.atMs) {
        remainingMs = Math.round(((nowMs - first.atMs) / (done - first.done)) * (total - done));
      }
    }
    const message = update.message === undefined ? undefined : clip(String(update.message), 500);
    return compact({ done, total, message, data: toJson(update.data), remainingMs });
  };
}

/** Returns the finished fraction, from 0 to 1, if the progress has both `done` and `total`. */
export function shareOf({ done, total }: Progress = {}): number | undefined {
  return done === undefined || !total ? undefined : Math.min(1, Math.max(0, done / total));
}
