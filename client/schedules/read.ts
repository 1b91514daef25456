import type { ScheduleDescription } from '@temporalio/client';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { NAME } from '../../contract/ids.js';
import type { ScheduleInfo, Tick } from '../../contract/operating.js';
import { abortable } from '../../common/abort.js';
import { compact } from '../../common/compact.js';
import { expiring } from '../../common/expiring.js';
import { show } from '../../common/text.js';
import type { Engine } from '../engine.js';
import { coarseStatusOf } from '../status/coarse-status.js';
import { findWorkflow } from '../status/execution.js';
import { inBatches } from '../terminate/in-batches.js';
import { findSchedule, scheduledOperations } from './find.js';
import { timesOf } from './times.js';

const TICKS_SHOWN = 5;
const NAMES_CACHED_MS = 10_000;

/** Temporal takes an empty note for no request to pause, so this one stands for none. */
export const NO_NOTE = 'Paused with Outlast.';

const listedOperations = expiring(scheduledOperations, () => NAMES_CACHED_MS);

/** Only the list of names is cached, so a pause or a tick shows at once. `isShown` is asked before a schedule is read. */
export async function listSchedules(
  engine: Engine,
  isShown: (operation: string) => boolean = () => true,
  signal?: AbortSignal,
): Promise<ScheduleInfo[]> {
  signal?.throwIfAborted();
  const inCode = [...engine.contracts.values()].flatMap(({ name, schedule }) => (schedule ? name : []));
  const names = new Set([...inCode, ...(await abortable(listedOperations(engine), signal))]);
  const schedules = await inBatches([...names].filter(isShown).sort(), async (operation) => {
    const schedule = await findSchedule(engine, operation, signal);
    return schedule ? [await scheduleInfo(engine, operation, schedule, signal)] : [];
  });
  return schedules.flat();
}

export async function requireSchedule(
  engine: Engine,
  operation: string,
  signal?: AbortSignal,
): Promise<ScheduleDescription> {
  const schedule = NAME.test(operation) ? await findSchedule(engine, operation, signal) : undefined;
  if (schedule) return schedule;
  throw new OutlastError('unknown_operation', `No operation named ${show(operation)} has a schedule.`, {
    fix: '`outlast schedules` lists those that do. A worker creates a schedule when it starts with that code.',
  });
}

export async function scheduleInfo(
  engine: Engine,
  operation: string,
  schedule: ScheduleDescription,
  signal?: AbortSignal,
): Promise<ScheduleInfo> {
  const { state, info } = schedule;
  const recent = info.recentActions.slice(-TICKS_SHOWN).reverse();
  const last = recent.map(async ({ takenAt, action: { workflow } }): Promise<Tick> => {
    // The schedule's own record of a run's status is brought up to date only at its next tick.
    const run = await findWorkflow(engine, workflow.workflowId, signal);
    return compact({ at: takenAt.toISOString(), runId: workflow.workflowId, status: run && coarseStatusOf(run.phase) });
  });
  return compact({
    operation,
    times: timesOf(schedule),
    paused: state.paused,
    note: state.paused && state.note && state.note !== NO_NOTE ? state.note : undefined,
    next: state.paused ? [] : info.nextActionTimes.slice(0, TICKS_SHOWN).map((time) => time.toISOString()),
    last: await Promise.all(last),
    skipped: info.numActionsSkippedOverlap,
  });
}
