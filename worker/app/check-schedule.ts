import { Cron } from 'croner';
import { parsedForm } from '../../client/start/check-value.js';
import { KIB } from '../../contract/limits.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { toJson } from '../../contract/values/json.js';
import { messageOf, show } from '../../common/text.js';
import { appError } from './errors.js';

const NICKNAME = /^@(yearly|annually|monthly|weekly|daily|hourly)$/;
/** The cron syntax that Temporal accepts. Other dialects also have seconds, `?`, `L`, `W` and `#`. */
const FIELD = /^((\*|\d+|[a-z]{3})(-(\d+|[a-z]{3}))?(\/\d+)?(,(?!$)|$))+$/i;
const MAX_INPUT_LENGTH = 64 * KIB;

/** A schedule that Temporal would refuse, or whose every tick would fail, stops the app at start. */
export async function checkSchedule({ name, schedule, input }: AnyContract, file: string): Promise<void> {
  if (!schedule) return;
  const invalid = (what: string, fix: string): Error => appError(`${file}: The schedule of "${name}" ${what}`, fix);

  if (schedule.cron !== undefined) {
    const reason = cronError(schedule.cron);
    if (reason) {
      throw invalid(
        `has the cron text ${show(schedule.cron)}: ${reason}.`,
        "Give minute, hour, day of month, month and day of week, as in '30 3 * * MON-FRI'.",
      );
    }
    if (schedule.timezone !== undefined && !timeZoneName(schedule.timezone)) {
      throw invalid(
        `has the unknown time zone ${show(schedule.timezone)}.`,
        "Give an IANA name, such as 'Europe/Paris'.",
      );
    }
  }
  const json = toJson(schedule.input);
  if ((JSON.stringify(json)?.length ?? 0) > MAX_INPUT_LENGTH) {
    throw invalid('has an input of over 64 KiB.', 'Let a step fetch the data.');
  }
  await parsedForm(input, json, 'Its input').catch((error: unknown) => {
    throw invalid(`would fail at every tick. ${messageOf(error)}`, 'Give the schedule an "input" that fits.');
  });
}

/** The zone's name as the time zone database spells it, which is the only way Temporal takes it. */
export function timeZoneName(timeZone: string): string | undefined {
  try {
    const name = new Intl.DateTimeFormat('en', { timeZone }).resolvedOptions().timeZone;
    return /^[A-Z]/.test(name) ? name : undefined;
  } catch {
    return undefined;
  }
}

function cronError(cron: string): string | undefined {
  if (NICKNAME.test(cron)) return undefined;
  const fields = cron.trim().split(/\s+/);
  if (fields.length !== 5) return `it has ${fields.length} fields, not 5`;
  const odd = fields.find((field) => !FIELD.test(field));
  if (odd) return `${show(odd)} is not a number, a name, a range or a list`;
  if (fields[2] !== '*' && fields[4] !== '*') {
    return 'it restricts both the day of the month and the day of the week, which cron reads as "or" and Temporal as "and"';
  }
  try {
    return new Cron(cron, { sloppyRanges: true }).nextRun() ? undefined : 'that day never comes';
  } catch (error) {
    return messageOf(error).replace(/^CronPattern: |\.$/g, '');
  }
}
