import type { ScheduleClient, ScheduleDescription, ScheduleUpdateOptions } from '@temporalio/client';
import type { temporal } from '@temporalio/proto';

type UpdateRequest = temporal.api.workflowservice.v1.IUpdateScheduleRequest;

/**
 * Replaces a schedule, unless it has changed since it was described as `seen`. The server then drops the update, and
 * may do so without an error. The SDK never sends the conflict token that asks for this, so its request is amended.
 */
export function updateIfUnchanged(
  schedules: ScheduleClient,
  seen: ScheduleDescription,
  options: ScheduleUpdateOptions,
): Promise<void> {
  const { conflictToken } = seen.raw;
  const service = schedules.workflowService;
  const updateSchedule = (request: UpdateRequest): unknown => service.updateSchedule({ ...request, conflictToken });
  const workflowService = { describeSchedule: service.describeSchedule.bind(service), updateSchedule };
  const amending = Object.create(schedules, { workflowService: { value: workflowService } }) as ScheduleClient;
  return amending.getHandle(seen.scheduleId).update(() => options);
}
