import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { PauseScheduleOptions, ScheduleInfo } from '../../contract/operating.js';
import { show } from '../../common/text.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { NO_NOTE, requireSchedule, scheduleInfo } from './read.js';

const MAX_NOTE_LENGTH = 500;

export async function pauseSchedule(
  engine: Engine,
  operation: string,
  { note, signal }: PauseScheduleOptions = {},
): Promise<ScheduleInfo> {
  if (note !== undefined && (typeof note !== 'string' || note.length > MAX_NOTE_LENGTH)) {
    throw new OutlastError('invalid_request', `The note of a pause cannot be ${show(note)}.`, {
      fix: `Give text of up to ${MAX_NOTE_LENGTH} characters.`,
    });
  }
  const { scheduleId, state } = await requireSchedule(engine, operation, signal);
  // A second pause without a note keeps the first one's.
  if (note || !state.paused) {
    const handle = engine.temporal.schedule.getHandle(scheduleId);
    await callTemporal(engine, { signal }, () => handle.pause(note?.toWellFormed() || NO_NOTE));
  }
  return scheduleInfo(engine, operation, await requireSchedule(engine, operation, signal), signal);
}

export async function unpauseSchedule(engine: Engine, operation: string, signal?: AbortSignal): Promise<ScheduleInfo> {
  const { scheduleId, state } = await requireSchedule(engine, operation, signal);
  if (state.paused) {
    const handle = engine.temporal.schedule.getHandle(scheduleId);
    await callTemporal(engine, { signal }, () => handle.unpause('Unpaused with Outlast.'));
  }
  return scheduleInfo(engine, operation, await requireSchedule(engine, operation, signal), signal);
}
