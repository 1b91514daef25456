import { type Duration, toMs } from '../duration.js';

export interface Rate {
  count: number;
  windowMs: number;
}

/** The start times that were granted, oldest first. Close times are merged, so a window holds at most about 200. */
export type Grants = { fromMs: number; toMs: number; count: number }[];

/** Turns are spread out a little even when the limit would allow a burst, so that no worker is late for them. */
const MAX_SPACING_MS = 25;
const GROUPS_PER_WINDOW = 200;

/** Parses text such as `'3/s'`, `'100/min'` or `'20/10s'`. Returns `undefined` for anything else. */
export function parseRate(text: unknown): Rate | undefined {
  const [, count, number = '1', unit] = /^([1-9]\d{0,8}) *\/ *(\d+)? *([a-z]+)$/i.exec(String(text)) ?? [];
  try {
    const windowMs = toMs(`${number}${unit}` as Duration);
    return windowMs >= 100 ? { count: Number(count), windowMs } : undefined;
  } catch {
    return undefined;
  }
}

/** How late a turn may still be used. Every window is extended by this much, so late starts cannot exceed the limit. */
export function slackMs({ windowMs }: Rate): number {
  return Math.max(80, Math.round(windowMs / 100));
}

/**
 * Grants the next start time, such that no window has more than `count` starts, however much of its slack each uses.
 */
export function grant(grants: Grants, rate: Rate, notBeforeMs: number): { grants: Grants; atMs: number } {
  const spanMs = rate.windowMs + slackMs(rate) + 1;
  const last = grants.at(-1);
  let atMs = Math.max(notBeforeMs, (last?.toMs ?? -Infinity) + Math.min(spanMs / rate.count, MAX_SPACING_MS));
  let used = grants.reduce((sum, { count }) => sum + count, 0);
  let expired = 0;
  for (const group of grants) {
    if (used < rate.count && group.toMs + spanMs > atMs) break;
    atMs = Math.max(atMs, group.toMs + spanMs);
    used -= group.count;
    expired++;
  }
  const kept = grants.slice(expired);
  const merged =
    last && kept.length > 0 && atMs - last.fromMs < rate.windowMs / GROUPS_PER_WINDOW ? kept.pop() : undefined;
  return { atMs, grants: [...kept, { fromMs: merged?.fromMs ?? atMs, toMs: atMs, count: (merged?.count ?? 0) + 1 }] };
}
