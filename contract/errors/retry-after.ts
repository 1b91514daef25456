import type { Duration } from '../duration-type.js';
import { kindOf } from '../../common/value-kinds.js';

const SECONDS = /^\d+(\.\d+)?$/;
const WITH_UNIT = /^\d*\.?\d+ *[a-z]+$/i;
const HAS_TIME = /\d\d:\d\d:\d\d/;

/**
 * Returns the delay that a `retryAfter` asks for. It usually comes from another server's header, so this never throws:
 * a time in the past is a delay of 0, and a value that cannot be parsed is `undefined`.
 */
export function delayIn(retryAfter: unknown, nowMs: number): Duration | undefined {
  const text = typeof retryAfter === 'string' ? retryAfter.trim() : '';
  if (WITH_UNIT.test(text)) return text as Duration;

  let delayMs = typeof retryAfter === 'number' ? retryAfter : NaN;
  if (kindOf(retryAfter) === 'Date') delayMs = (retryAfter as Date).getTime() - nowMs;
  else if (SECONDS.test(text)) delayMs = Number(text) * 1000;
  // The oldest form of an HTTP date ends with the year, and names no zone.
  else if (HAS_TIME.test(text)) delayMs = Date.parse(text.replace(/(?<=:\d\d \d{4})$/, ' GMT')) - nowMs;
  return Number.isFinite(delayMs) ? Math.max(0, delayMs) : undefined;
}
