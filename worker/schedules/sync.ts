import { isDeepStrictEqual } from 'node:util';
import { ScheduleAlreadyRunning, type ScheduleDescription, type ScheduleOptions } from '@temporalio/client';
import { callTemporal } from '../../client/call.js';
import { type Engine, startOptions } from '../../client/engine.js';
import {
  findSchedule,
  runIdPrefixOf,
  scheduledOperations,
  scheduleIdOf,
  type ScheduleOwner,
} from '../../client/schedules/find.js';
import { toMs } from '../../contract/duration.js';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { FORMAT, MEMO } from '../../contract/temporal/formats.js';
import { toJson } from '../../contract/values/json.js';
import { throughOutages } from '../../contract/errors/outages.js';
import { timeZoneName } from '../app/check-schedule.js';
import { updateIfUnchanged } from '../temporal-internals/schedule-update.js';
import { oddTicks } from './clock-changes.js';
import { changesBetween } from './describe-changes.js';

/** An update is tried again if the schedule was paused or changed at the same moment. */
const MAX_UPDATES = 5;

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

  for (const name of await throughOutages(() => scheduledOperations(engine))) {
    const id = scheduleIdOf(engine, name);
    if (wanted.some(({ scheduleId }) => scheduleId === id)) continue;
    const stray = await throughOutages(() => findSchedule(engine, name));
    if (!stray) continue;
    if (stray.state.paused) {
      // If it were removed, a later deploy that has it again would create it unpaused.
      log.info(`The schedule ${id} is not in the code. It is paused, so it is kept. To let it be pruned, unpause it.`);
      continue;
    }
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
  const owner: ScheduleOwner = { v: FORMAT, taskQueue };
  return {
    scheduleId: scheduleIdOf(engine, name),
    spec:
      schedule.cron === undefined
        ? { intervals: [{ every: toMs(schedule.every) }] }
        : { cronExpressions: [schedule.cron.trim()], timezone: timeZoneName(schedule.timezone ?? 'UTC') },
    action: {
      type: 'startWorkflow',
      workflowType: name,
      ...startOptions(engine, runIdPrefixOf(engine, name)),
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
  const { scheduleId } = options;
  const call = <T>(request: () => Promise<T>): Promise<T> => throughOutages(() => callTemporal(engine, {}, request));
  try {
    await call(() => engine.temporal.schedule.create(options));
    return;
  } catch (error) {
    if (!(error instanceof ScheduleAlreadyRunning)) throw error;
  }
  const handle = engine.temporal.schedule.getHandle(scheduleId);
  const before = await call(() => handle.describe());
  if ((before.memo?.[MEMO.facts] as ScheduleOwner | undefined)?.taskQueue !== engine.taskQueue) {
    return log.warn(`A schedule named ${scheduleId} exists, but this app did not make it. It was left as it is.`);
  }
  const after = await update(engine, before, options);
  // Temporal rewrites a cron in a form of its own, so only two of its descriptions can be compared.
  const changes = changesBetween(before, after);
  if (changes.length === 0) return;
  log.warn(`This worker changed the schedule ${scheduleId}: ${changes.join(', and ')}.`, {
    fix: 'If this worker has old code, restart one that has the new code. The last worker to start sets the schedule.',
  });
}

/** An update replaces the state too, which holds the pause. So it must not undo one that was made since `seen`. */
export async function update(
  engine: Engine,
  seen: ScheduleDescription,
  { scheduleId, spec, action, policies }: ScheduleOptions,
): Promise<ScheduleDescription> {
  const { schedule } = engine.temporal;
  const call = <T>(request: () => Promise<T>): Promise<T> => throughOutages(() => callTemporal(engine, {}, request));
  const updatedMs = ({ info }: ScheduleDescription): number | undefined => info.lastUpdatedAt?.getTime();
  for (let tries = 1; tries <= MAX_UPDATES; tries++) {
    const before = seen;
    await call(() => updateIfUnchanged(schedule, before, { spec, action, policies, state: before.state }));
    seen = await call(() => schedule.getHandle(scheduleId).describe());
    // If the update that took effect was another worker's, then that worker counts as the last to start.
    if (updatedMs(seen) !== updatedMs(before) && isDeepStrictEqual(seen.state, before.state)) return seen;
  }
  throw new OutlastError(
    'unavailable',
    `The schedule ${scheduleId} kept changing while this worker tried to update it.`,
    {
      fix: 'Restart a worker.',
    },
  );
}
