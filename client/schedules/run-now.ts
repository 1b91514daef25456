/**
 * Makes a schedule tick now. The schedule starts the run itself, so the run has the schedule's input, and no other tick
 * starts while it is unfinished. The tick's time decides the run's id, which is therefore known beforehand.
 */
import type { ScheduleDescription } from '@temporalio/client';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { helperId } from '../../contract/ids.js';
import type { RunScheduleOptions } from '../../contract/operating.js';
import type { Run } from '../../contract/run.js';
import { delay } from '../../common/abort.js';
import { show } from '../../common/text.js';
import { digestOf } from '../../storage/hash.js';
import { callTemporal, unlessNotFound } from '../call.js';
import type { Engine } from '../engine.js';
import { recordOnce } from '../flow/record-once.js';
import { checkIdempotencyKey } from '../start/idempotency.js';
import { findWorkflow } from '../status/execution.js';
import { readRun } from '../status/read.js';
import { msToTs } from '../temporal-internals/timestamps.js';
import { runIdPrefixOf } from './find.js';
import { requireSchedule } from './read.js';

/** The value of `SKIP` in Temporal's `ScheduleOverlapPolicy`. */
const SKIP = 1;
const POLL_INTERVAL_MS = 100;
const START_TIMEOUT_MS = 15_000;

/** `caller` scopes the idempotency key. */
export async function runSchedule(
  engine: Engine,
  operation: string,
  { idempotencyKey, caller, signal }: RunScheduleOptions & { caller?: string } = {},
): Promise<Run> {
  checkIdempotencyKey(idempotencyKey);
  const schedule = await requireSchedule(engine, operation, signal);
  const prefix = `${runIdPrefixOf(engine, operation)}-`;
  const aliasId = idempotencyKey && helperId(engine.taskQueue, 'tick', operation, digestOf(caller, idempotencyKey));
  const promisedId = async (): Promise<string | undefined> =>
    aliasId && (await findWorkflow(engine, aliasId, signal))?.facts.holder;

  // The schedule was read first, so a run that it shows for this key has its alias by now.
  let id = await promisedId();
  const earlier = id && (await unlessNotFound(readRun(engine, id, signal)));
  if (earlier) return earlier;
  await refuseOverlap(engine, operation, schedule, signal);

  id ??= await idOfTick(engine, prefix, signal);
  if (aliasId) id = await recordOnce(engine, aliasId, 'holder', id, signal);
  if (!(await findWorkflow(engine, id, signal)))
    await tick(engine, schedule, new Date(id.slice(prefix.length)), signal);
  return startedRun(engine, operation, id, schedule, signal);
}

async function refuseOverlap(
  engine: Engine,
  operation: string,
  { info }: ScheduleDescription,
  signal?: AbortSignal,
): Promise<void> {
  for (const { workflow } of info.runningActions) {
    const run = await findWorkflow(engine, workflow.workflowId, signal);
    if (run?.phase === 'open') throw stillRunning(operation, run.id);
  }
}

/**
 * An id holds whole seconds, and Temporal would let this tick reuse the id of a run that has ended in this same second.
 * Any other run with the returned id has only just been started, by a tick or a call that this one coincides with.
 */
async function idOfTick(engine: Engine, prefix: string, signal?: AbortSignal): Promise<string> {
  const idAt = (second: number): string => prefix + new Date(second * 1000).toISOString().replace('.000', '');
  const second = Math.floor(Date.now() / 1000);
  const taken = await findWorkflow(engine, idAt(second), signal);
  if (!taken || taken.phase === 'open') return idAt(second);
  await delay(Math.max(0, (second + 1) * 1000 - Date.now()), signal);
  return idAt(second + 1);
}

/** Calls that race for one time make one tick. A tick that was skipped can be asked for again. */
async function tick(engine: Engine, schedule: ScheduleDescription, time: Date, signal?: AbortSignal): Promise<void> {
  const { scheduleId, info } = schedule;
  await callTemporal(engine, { signal }, () =>
    engine.temporal.workflowService.patchSchedule({
      namespace: engine.namespace,
      scheduleId,
      requestId: digestOf(scheduleId, time.toISOString(), String(info.numActionsSkippedOverlap)),
      patch: { triggerImmediately: { overlapPolicy: SKIP, scheduledTime: msToTs(time.getTime()) } },
    }),
  );
}

async function startedRun(
  engine: Engine,
  operation: string,
  id: string,
  before: ScheduleDescription,
  signal?: AbortSignal,
): Promise<Run> {
  for (const untilMs = Date.now() + START_TIMEOUT_MS; Date.now() < untilMs; await delay(POLL_INTERVAL_MS, signal)) {
    const { info } = await requireSchedule(engine, operation, signal);
    const run = await unlessNotFound(readRun(engine, id, signal));
    if (run) return run;
    // The tick may have been skipped for a run that began after the schedule was first read.
    const newestId = info.recentActions.at(-1)?.action.workflow.workflowId;
    const hasSkipped = info.numActionsSkippedOverlap > before.info.numActionsSkippedOverlap;
    if (hasSkipped && info.numActionsTaken > before.info.numActionsTaken) throw stillRunning(operation, newestId);
  }
  throw new OutlastError(
    'unavailable',
    `Temporal took the tick of ${show(operation)}, but has not started its run yet.`,
    {
      fix: 'Look at `outlast schedules`, or call again with the same idempotency key.',
    },
  );
}

function stillRunning(operation: string, runId?: string): OutlastError {
  return new OutlastError(
    'already_running',
    `The schedule of ${show(operation)} has one run at a time, and ${show(runId)} is unfinished. Nothing was started.`,
    { fix: 'Wait for that run or cancel it. For a second run beside it, start the operation as usual.', runId },
  );
}
