/** Puts a schedule, as Temporal describes it, into words for the log. */
import { isDeepStrictEqual } from 'node:util';
import type { ScheduleDescription } from '@temporalio/client';
import { timesOf } from '../../client/schedules/times.js';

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
