/** Puts a schedule, as Temporal describes it, into words for the log. */
import { isDeepStrictEqual } from 'node:util';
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

/** What differs between two states of one schedule. It never quotes the input, which may be a secret. */
export function changesBetween(before: ScheduleDescription, after: ScheduleDescription): string[] {
  const differs = (part: (schedule: ScheduleDescription) => unknown): boolean =>
    !isDeepStrictEqual(part(before), part(after));
  return [
    differs(timesOf) && `its times from ${timesOf(before)} to ${timesOf(after)}`,
    differs(({ action }) => action.args) && 'its input',
    differs(({ action }) => action.priority?.priorityKey) && 'its priority',
    differs(({ action, policies, spec }) => [
      action.workflowType,
      action.taskQueue,
      policies,
      spec.jitter,
      spec.skip,
    ]) && 'settings that were made outside the code',
  ].filter((change) => change !== false);
}

function timesOf({ spec, raw }: ScheduleDescription): string {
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
