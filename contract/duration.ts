import ms from 'ms';
import type { Duration } from './duration-type.js';
import { OutlastError } from './errors/outlast-error.js';
import { show } from '../common/text.js';

export type { Duration };

/** A hundred years. Temporal rejects timers that are much longer. */
const MAX_MS = 100 * 365 * 86_400_000;

/** `what` names the option in the error. Text needs a unit: `'30'` could mean seconds as well as milliseconds. */
export function toMs(duration: Duration, what = 'The duration'): number {
  // 4.03 * 1000 is slightly over 4030 in floating point, and must not be rounded up to 4031.
  if (isDuration(duration)) return Math.ceil(Number(parse(duration).toPrecision(15)));
  throw new OutlastError('invalid_option', `${what} is ${show(duration)}, which is not a duration of 0 to 100 years.`, {
    fix: "Give milliseconds, or text such as '500ms', '30s', '5m', '2h' or '30 days'.",
    retry: false,
  });
}

export function isDuration(value: unknown): value is Duration {
  return parse(value) >= 0 && parse(value) <= MAX_MS;
}

/** Like `toMs`, but a negative duration is 0, because the length of a wait is often computed as `due - Date.now()`. */
export function toWaitMs(duration: Duration, what?: string): number {
  return parse(duration) < 0 ? 0 : toMs(duration, what);
}

function parse(duration: unknown): number {
  const value =
    typeof duration === 'string' && /\d\s*[a-z]+$/i.test(duration) ? ms(duration as ms.StringValue) : duration;
  return typeof value === 'number' ? value : NaN;
}

/** For messages: `90_000` reads as `90s`, and `7_200_000` as `2h`. Never rounds. */
export function formatMs(durationMs: number): string {
  const short = ms(durationMs) as ms.StringValue;
  if (ms(short) === durationMs) return short;
  return durationMs >= 1000 ? `${durationMs / 1000}s` : `${durationMs}ms`;
}
