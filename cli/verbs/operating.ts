/** The verbs that watch and steer a whole app. */
import type { ScheduleInfo } from '../../contract/operating.js';
import { printJson, printLines } from '../terminal.js';
import { listLines } from './format.js';
import { overviewLines, scheduleLines } from './operating-format.js';
import { openSession, type VerbFlags } from './session.js';

export async function printOverview(flags: VerbFlags): Promise<void> {
  const { client, json, command } = await openSession(flags);
  const overview = await client.overview();
  if (json) printJson(process.stdout, overview);
  else printLines(process.stdout, overviewLines(overview, command));
}

export async function printHolders(id: string, flags: VerbFlags): Promise<void> {
  const { client, json } = await openSession(flags);
  const holders = await client.holders(id);
  if (json) return printJson(process.stdout, holders);
  const { runs, omitted } = holders;
  if (runs.length > 0) printLines(process.stdout, listLines(runs, Date.now()));
  if (omitted > 0) printLines(process.stderr, [`Holders that are not shown: ${omitted}`]);
  else if (runs.length === 0) printLines(process.stderr, ['The run is not waiting for a key that another run holds.']);
}

export async function printSchedules(flags: VerbFlags): Promise<void> {
  const { client, json } = await openSession(flags);
  const schedules = await client.schedules();
  if (json) printJson(process.stdout, { schedules });
  else if (schedules.length > 0) printLines(process.stdout, scheduleLines(schedules));
  else printLines(process.stderr, ['No schedules.']);
}

export async function pauseSchedule(operation: string, flags: VerbFlags & { note?: string }): Promise<void> {
  const { client, json } = await openSession(flags);
  printSchedule(await client.pauseSchedule(operation, { note: flags.note }), json);
}

export async function unpauseSchedule(operation: string, flags: VerbFlags): Promise<void> {
  const { client, json } = await openSession(flags);
  printSchedule(await client.unpauseSchedule(operation), json);
}

function printSchedule(schedule: ScheduleInfo, json: boolean): void {
  if (json) printJson(process.stdout, schedule);
  else printLines(process.stdout, scheduleLines([schedule]));
}
