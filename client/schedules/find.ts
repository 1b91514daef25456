/** Finds the schedules that this app's workers have made. */
import { type ScheduleDescription, ScheduleNotFoundError } from '@temporalio/client';
import { helperId } from '../../contract/ids.js';
import { type FORMAT, MEMO } from '../../contract/temporal/formats.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal, decode } from '../call.js';
import type { Engine } from '../engine.js';
import { listTurn } from '../status/list-budget.js';

/** The memo that marks a schedule as one that this app made. No other is ever shown, changed or removed. */
export interface ScheduleOwner {
  v: typeof FORMAT;
  taskQueue: string;
}

export function scheduleIdOf({ taskQueue }: Engine, operation: string): string {
  return helperId(taskQueue, 'schedule', operation);
}

/** What the id of each of the schedule's runs begins with. Temporal adds the tick's time to it. */
export function runIdPrefixOf({ taskQueue }: Engine, operation: string): string {
  return `${operation}-${digestOf(taskQueue).slice(0, 6)}`;
}

/** Returns `undefined` if the operation has no schedule, or has one that this app did not make. */
export async function findSchedule(
  engine: Engine,
  operation: string,
  signal?: AbortSignal,
): Promise<ScheduleDescription | undefined> {
  const handle = engine.temporal.schedule.getHandle(scheduleIdOf(engine, operation));
  const schedule = await callTemporal(engine, { signal }, () =>
    handle.describe().catch((error: unknown) => {
      if (!(error instanceof ScheduleNotFoundError)) throw error;
    }),
  );
  const owner = schedule?.memo?.[MEMO.facts] as ScheduleOwner | undefined;
  return schedule && owner?.taskQueue === engine.taskQueue ? schedule : undefined;
}

/** The operations that have a schedule in Temporal. The list may be a moment out of date. */
export async function scheduledOperations(engine: Engine): Promise<string[]> {
  const prefix = scheduleIdOf(engine, '');
  const operations: string[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = { namespace: engine.namespace, maximumPageSize: 1000, nextPageToken };
    await listTurn(engine);
    const page = await callTemporal(engine, {}, () => engine.temporal.workflowService.listSchedules(request));
    for (const { scheduleId, memo } of page.schedules) {
      if (!scheduleId?.startsWith(prefix)) continue;
      const owner = await decode<ScheduleOwner>(engine, scheduleId, memo?.fields?.[MEMO.facts]);
      if (owner?.taskQueue === engine.taskQueue) operations.push(scheduleId.slice(prefix.length));
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
  return operations;
}
