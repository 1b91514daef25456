import ms from 'ms';
import { OutlastError } from './errors.js';
import { show } from './values/text.js';

/** Milliseconds, or text such as `'500ms'`, `'30s'`, `'5m'`, `'2h'`, `'30 days'`. */
export type Duration = number | ms.StringValue;

/** A hundred years. Temporal refuses timers that are much longer. */
const MAX_MS = 100 * 365 * 86_400_000;

/** `what` names the option in the error. Text needs a unit: `'30'` could mean seconds as well as milliseconds. */
export function toMs(duration: Duration, what = 'The duration'): number {
  const value = typeof duration === 'string' && /\d\s*[a-z]+$/i.test(duration) ? ms(duration) : duration;
  if (typeof value === 'number' && value >= 0 && value <= MAX_MS) return Math.ceil(value);
  throw new OutlastError('invalid_option', `${what} is ${show(duration)}, which is not a duration of 0 to 100 years.`, {
    fix: "Give milliseconds, or text such as '500ms', '30s', '5m', '2h' or '30 days'.",
    retry: false,
  });
}

/** For messages: `90_000` reads as `90s`, and `7_200_000` as `2h`. Never rounds. */
export function formatMs(durationMs: number): string {
  const short = ms(durationMs) as ms.StringValue;
  if (ms(short) === durationMs) return short;
  return durationMs >= 1000 ? `${durationMs / 1000}s` : `${durationMs}ms`;
}
