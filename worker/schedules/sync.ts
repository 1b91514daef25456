import { ScheduleAlreadyRunning, type ScheduleDescription, type ScheduleOptions } from '@temporalio/client';
import { callTemporal, decode } from '../../client/call.js';
import { type Engine, startOptions } from '../../client/engine.js';
import { toMs } from '../../contract/duration.js';
import { hasCode } from '../../contract/errors/outlast-error.js';
import { helperId } from '../../contract/ids.js';
import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { FORMAT, MEMO } from '../../contract/temporal/formats.js';
import { toJson } from '../../contract/values/json.js';
import { throughOutages } from '../../contract/errors/outages.js';
import { digestOf } from '../../storage/hash.js';
import { timeZoneName } from '../app/check-schedule.js';
import { oddTicks } from './clock-changes.js';
import { changesBetween } from './describe-changes.js';

/** The memo that marks a schedule as one that this app made. No other is ever changed or removed. */
interface Owner {
  v: typeof FORMAT;
  taskQueue: string;
}

/** Makes Temporal's schedules match the code. Any number of workers may do so at once. */
export async function syncSchedules(
  engine: Engine,
  operations: AnyContract[],
  prune: boolean,
  log: Log,
): Promise<void> {
  const wanted = operations.flatMap((operation) => scheduleOf(engine, operation) ?? []);
  for (const options of wanted) {
    await put(engine, options, log);
    await warnOfClockChanges(engine, options, log);
  }

  for (const id of await throughOutages(() => ownScheduleIds(engine))) {
    if (wanted.some(({ scheduleId }) => scheduleId === id)) continue;
    if (!prune) {
      // It may belong to a newer worker that runs beside this one.
      log.warn(
        `The schedule ${id} is not in the code, and still ticks. To remove it, start a worker with --prune-schedules.`,
      );
      continue;
    }
    try {
      const request = { namespace: engine.namespace, scheduleId: id };
      await callTemporal(engine, { runId: id }, () => engine.temporal.workflowService.deleteSchedule(request));
      log.info(`Removed the schedule ${id}, which is no longer in the code.`);
    } catch (error) {
      if (!hasCode(error, 'run_not_found')) throw error;
    }
  }
}

function scheduleOf(engine: Engine, { name, schedule, priority }: AnyContract): ScheduleOptions | undefined {
  if (!schedule) return undefined;
  const { taskQueue } = engine;
  const owner: Owner = { v: FORMAT, taskQueue };
  return {
    scheduleId: helperId(taskQueue, 'schedule', name),
    spec:
      schedule.cron === undefined
        ? { intervals: [{ every: toMs(schedule.every) }] }
        : { cronExpressions: [schedule.cron.trim()], timezone: timeZoneName(schedule.timezone ?? 'UTC') },
    action: {
      type: 'startWorkflow',
      workflowType: name,
      // Temporal adds the tick's time to the id.
      ...startOptions(engine, `${name}-${digestOf(taskQueue).slice(0, 6)}`),
      args: [toJson(schedule.input)],
      // The SDK sends this option and describes it, though the type of a new schedule lacks it.
      ...(priority && { priority: { priorityKey: priority } }),
    },
    policies: { overlap: 'SKIP', catchupWindow: '1m' },
    memo: { [MEMO.facts]: owner },
  };
}

async function warnOfClockChanges(engine: Engine, options: ScheduleOptions, log: Log): Promise<void> {
  const { scheduleId, spec } = options;
  const { cronExpressions: [cron] = [], timezone = 'UTC' } = spec;
  const ticks = cron && timezone !== 'UTC' ? await oddTicks(engine, scheduleId, cron, timezone) : [];
  if (ticks.length === 0) return;
  log.warn(`The schedule ${scheduleId} has ${ticks.join(', and ')}, because the clocks change in ${timezone}.`, {
    fix: 'Choose a time of day that the change does not touch, or use UTC.',
  });
}

async function put(engine: Engine, options: ScheduleOptions, log: Log): Promise<void> {
  const { scheduleId, spec, action, policies } = options;
  const call = <T>(request: () => Promise<T>): Promise<T> => throughOutages(() => callTemporal(engine, {}, request));
  try {
    await call(() => engine.temporal.schedule.create(options));
    return;
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
  }
  const handle = engine.temporal.schedule.getHandle(scheduleId);
  const describe = (): Promise<ScheduleDescription> => call(() => handle.describe());
  const before = await describe();
  if ((before.memo?.[MEMO.facts] as Owner | undefined)?.taskQueue !== engine.taskQueue) {
    return log.warn(`A schedule named ${scheduleId} exists, but this app did not make it. It was left as it is.`);
  }
  // Its state holds whether someone has paused it.
  await call(() => handle.update(({ state }) => ({ spec, action, policies, state })));
  // Temporal rewrites a cron in a form of its own, so only two of its descriptions can be compared.
  const changes = changesBetween(before, await describe());
  if (changes.length === 0) return;
  log.warn(`This worker changed the schedule ${scheduleId}: ${changes.join(', and ')}.`, {
    fix: 'If this worker has old code, restart one that has the new code. The last worker to start sets the schedule.',
  });
}

async function ownScheduleIds(engine: Engine): Promise<string[]> {
  const prefix = helperId(engine.taskQueue, 'schedule', '');
  const ids: string[] = [];
  let nextPageToken: Uint8Array | undefined;
  do {
    const request = { namespace: engine.namespace, maximumPageSize: 1000, nextPageToken };
    const page = await callTemporal(engine, {}, () => engine.temporal.workflowService.listSchedules(request));
    for (const { scheduleId, memo } of page.schedules) {
      if (!scheduleId?.startsWith(prefix)) continue;
      const owner = await decode<Owner>(engine, scheduleId, memo?.fields?.[MEMO.facts]);
      if (owner?.taskQueue === engine.taskQueue) ids.push(scheduleId);
    }
    nextPageToken = page.nextPageToken;
  } while (nextPageToken?.length);
  return ids;
}
