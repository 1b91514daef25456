import type { ScheduleDescription } from '@temporalio/client';
import type { temporal } from '@temporalio/proto';
import { formatMs } from '../../contract/duration.js';

const CRON_FIELDS = [
  ['minute', 0, 59],
  ['hour', 0, 23],
  ['dayOfMonth', 1, 31],
  ['month', 1, 12],
  ['dayOfWeek', 0, 6],
] as const;

/** A schedule's times in words. Temporal keeps a cron in a form of its own, so it may be spelled differently in the code. */
export function timesOf({ spec, raw }: ScheduleDescription): string {
  const intervals = (spec.intervals ?? []).map(({ every }) => `every ${formatMs(every)}`);
  const calendars = (raw.schedule?.spec?.structuredCalendar ?? []).map(
    (calendar) => `"${cronOf(calendar)}" in ${spec.timezone || 'UTC'}`,
  );
  return [...intervals, ...calendars].join(' and ') || 'never';
}

function cronOf(calendar: temporal.api.schedule.v1.IStructuredCalendarSpec): string {
  return CRON_FIELDS.map(([field, first, last]) =>
    (calendar[field] ?? [])
      .map(({ start, end, step }) => {
        const [from, to] = [start ?? 0, Math.max(start ?? 0, end ?? 0)];
        const range = from === first && to >= last ? '*' : from === to ? `${from}` : `${from}-${to}`;
        return step && step > 1 ? `${range}/${step}` : range;
      })
      .join(','),
  ).join(' ');
}
