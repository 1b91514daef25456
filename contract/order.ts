/** The options of a start that say when its run begins, and how urgent it is. Both clients check them here. */
import { show } from '../common/text.js';
import { compact } from '../common/compact.js';
import { type Duration, isDuration, toWaitMs } from './duration.js';
import { OutlastError } from './errors/outlast-error.js';
import { timeOf } from './start-time.js';

export interface OrderOptions {
  startAt?: Date | string;
  delay?: Duration;
  priority?: number;
}

/** Options that have been checked. At most one of the two times is set. */
export interface Order {
  startAtMs?: number;
  delayMs?: number;
  priority?: number;
}

export const PRIORITIES = 'a whole number from 1, which goes first, to 5';

export function isPriority(value: unknown): value is number {
  return Number.isInteger(value) && (value as number) >= 1 && (value as number) <= 5;
}

export function orderOf({ startAt, delay, priority }: OrderOptions): Order {
  if (priority !== undefined && !isPriority(priority)) {
    throw invalid(`The priority ${show(priority)} is not valid.`, `Give ${PRIORITIES}.`);
  }
  if (startAt !== undefined && delay !== undefined) {
    throw invalid('A start cannot have both a start time and a delay.', 'Keep one of them.');
  }
  // A delay is often computed as `due - Date.now()`, so a negative number is a time that has passed.
  if (delay !== undefined && !isDuration(delay) && !(typeof delay === 'number' && delay < 0)) {
    throw invalid(
      `The delay ${show(delay)} is not a duration of 0 to 100 years.`,
      "Give milliseconds, or text such as '30s', '5m' or '2 days'. For a Date, use startAt.",
    );
  }
  const startAtMs = startAt === undefined ? undefined : timeOf(startAt, 'The start time');
  if (startAtMs !== undefined && !isDuration(Math.max(0, startAtMs - Date.now()))) {
    throw invalid(`The start time ${new Date(startAtMs).toISOString()} is over 100 years away.`, 'Check its year.');
  }
  return compact({ startAtMs, delayMs: delay === undefined ? undefined : toWaitMs(delay), priority });
}

function invalid(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_request', message, { fix });
}
