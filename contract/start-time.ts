/** Reads the time of a start. Whatever could mean two different moments is rejected, never guessed. */
import { show } from '../common/text.js';
import { kindOf } from '../common/value-kinds.js';
import { OutlastError } from './errors/outlast-error.js';

const ISO = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:[.,](\d+))?)? ?(.*))?$/i;
const ZONE = /^(?:Z|UTC|GMT|([+-]\d\d)(?::?(\d\d))?)$/i;
/** A Unix time in seconds, taken for milliseconds, falls in these first months of 1970. */
const SECONDS = { from: 1e9, to: 1e10 };
const EXAMPLES = '2030-01-31T09:00:00Z or 2030-01-31T09:00:00+01:00';

/** Returns the time of a `Date`, of ISO 8601 text with a zone, or of an HTTP date. `what` names it in the error. */
export function timeOf(given: unknown, what: string): number {
  if (typeof given === 'string') return timeOfText(given.trim(), what);
  if (kindOf(given) !== 'Date') throw notATime(`${what} is ${show(given)}, which is not a time.`, 'Give a Date.');
  const timeMs = (given as Date).getTime();
  if (Number.isNaN(timeMs)) throw notATime(`${what} is an invalid Date.`, 'Check the text that it was made from.');
  if (timeMs < SECONDS.from || timeMs >= SECONDS.to) return timeMs;
  throw notATime(
    `${what} is ${new Date(timeMs).toISOString()}, so it seems to be made from seconds.`,
    'A Date takes milliseconds: write new Date(seconds * 1000).',
  );
}

function timeOfText(text: string, what: string): number {
  if (text.endsWith(' GMT') && new Date(text).toUTCString() === text) return Date.parse(text);
  const [, date, clock, seconds = '00', fraction = '', zone = ''] = ISO.exec(text) ?? [];
  const local = `${date}T${clock ?? '00:00'}:${seconds}.${fraction.padEnd(3, '0').slice(0, 3)}`;
  // `Date` would take February 30 for a day in March.
  const exists = new Date(`${local}Z`).toJSON() === `${local}Z`;
  if (exists && zone === '') {
    throw notATime(
      `${what} is ${show(text)}, which has no ${clock ? '' : 'time of day and no '}time zone.`,
      `Add Z for UTC, or an offset, as in ${EXAMPLES}.`,
    );
  }
  const [isZone, hours = '+00', minutes = '00'] = ZONE.exec(zone) ?? [];
  const timeMs = exists && isZone ? Date.parse(`${local}${hours}:${minutes}`) : NaN;
  if (!Number.isNaN(timeMs)) return timeMs;
  throw notATime(
    `${what} is ${show(text)}, which is not a time in ISO 8601.`,
    `Give a date that exists, a time of day, and Z or an offset, as in ${EXAMPLES}.`,
  );
}

function notATime(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_request', message, { fix });
}
