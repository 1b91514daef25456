import { compact } from '../common/compact.js';
import { toJson } from './values/json.js';
import { clip } from '../common/text.js';

export interface ProgressUpdate {
  done?: number;
  total?: number;
  /** Cut to 500 characters. */
  message?: string;
  /** Any JSON. Every status read carries it, so keep it small. */
  data?: unknown;
}

export interface Progress extends ProgressUpdate {
  /** Estimated from the rate so far. */
  remainingMs?: number;
}

/** Gives a function that turns each update into what a status shows, with an estimate of the time left. */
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

/** From 0 to 1, if the progress says how much there is to do. */
export function shareOf({ done, total }: Progress = {}): number | undefined {
  return done === undefined || !total ? undefined : Math.min(1, Math.max(0, done / total));
}
