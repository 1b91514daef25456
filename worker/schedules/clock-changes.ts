/** Temporal matches a cron against the wall clock, so a change of the clocks can skip a tick or repeat it. */
import { Cron } from 'croner';
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { msToTs, optionalTsToMs } from '../../client/temporal-internals/timestamps.js';
import { throughOutages } from '../../contract/errors/outages.js';

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
const DAYS_AHEAD = 366;
/** A schedule that ticks in every hour keeps its pace through a change. */
const EVERY_HOUR = /^(@hourly|\S+\s+(\*|0-23)(\/1)?\s.*)$/;

/** The zone's offsets from UTC are `beforeMs` and `afterMs`. */
interface ClockChange {
  atMs: number;
  beforeMs: number;
  afterMs: number;
}

/** For each change in the coming year, the first tick that it skips or repeats, as in `no tick on 2027-03-14 at 02:30`. */
export async function oddTicks(engine: Engine, scheduleId: string, cron: string, timeZone: string): Promise<string[]> {
  if (EVERY_HOUR.test(cron)) return [];
  // Wall-clock times are handled as if they were times in UTC.
  const onWallClock = new Cron(cron, { sloppyRanges: true, utcOffset: 0 });
  const odd: string[] = [];
  for (const { atMs, beforeMs, afterMs } of clockChanges(timeZone, Date.now())) {
    const tickMs = onWallClock.nextRun(new Date(atMs + Math.min(beforeMs, afterMs) - 1000))?.getTime() ?? Infinity;
    if (tickMs >= atMs + Math.max(beforeMs, afterMs)) continue;
    const when = new Date(tickMs).toISOString().slice(0, 16).replace('T', ' at ');
    if (afterMs > beforeMs) odd.push(`no tick on ${when}`);
    else if (await ticksAtBoth(engine, scheduleId, tickMs - beforeMs, tickMs - afterMs))
      odd.push(`two ticks on ${when}`);
  }
  return odd;
}

/** Whether Temporal repeats a tick depends on the zone and the cron, so it is asked. */
async function ticksAtBoth(engine: Engine, scheduleId: string, firstMs: number, secondMs: number): Promise<boolean> {
  // It finds each tick from the one before, so the range begins well before the change.
  const range = { startTime: msToTs(firstMs - DAY_MS / 2), endTime: msToTs(secondMs + MINUTE_MS) };
  const request = { namespace: engine.namespace, scheduleId, ...range };
  const { startTime } = await throughOutages(() =>
    callTemporal(engine, {}, () => engine.temporal.workflowService.listScheduleMatchingTimes(request)),
  );
  const times = startTime.map(optionalTsToMs);
  return times.includes(firstMs) && times.includes(secondMs);
}

function clockChanges(timeZone: string, nowMs: number): ClockChange[] {
  const format = new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  const offsetAt = (timeMs: number): number => {
    const [, sign, hours = 0, minutes = 0] = /GMT([+-])(\d+):(\d+)/.exec(format.format(timeMs)) ?? [];
    return (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * MINUTE_MS;
  };
  const firstMs = nowMs - (nowMs % MINUTE_MS);
  return Array.from({ length: DAYS_AHEAD }, (_, day) => firstMs + day * DAY_MS).flatMap((dayMs) => {
    const [beforeMs, afterMs] = [offsetAt(dayMs), offsetAt(dayMs + DAY_MS)];
    if (beforeMs === afterMs) return [];
    let atMs = dayMs;
    while (offsetAt(atMs) === beforeMs) atMs += MINUTE_MS;
    return [{ atMs, beforeMs, afterMs }];
  });
}
