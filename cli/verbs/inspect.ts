/** The verbs `timeline` and `inspect`. */
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { failedEntryIn, isInspectable, type Timeline } from '../../contract/http/timeline.js';
import { printJson, printLines } from '../terminal.js';
import { detailLines, timelineLines } from './inspect-format.js';
import { openSession, type Session, type VerbFlags } from './session.js';

export async function printTimeline(id: string, flags: VerbFlags & { all?: boolean }): Promise<void> {
  const { client, json, command } = await openSession(flags);
  const timeline = await (flags.all ? wholeTimeline(client, id) : client.timeline(id));
  if (json) return printJson(process.stdout, timeline);
  const { entries, omitted, generation, resumed } = timeline;
  if (entries.length > 0) printLines(process.stdout, timelineLines(entries, Date.now()));
  const example = failedEntryIn(entries) ?? entries.findLast(isInspectable);
  const notes = [
    entries.length === 0 && 'The run has no entries.',
    generation && `This is generation ${generation}. Earlier ones are not shown.`,
    resumed && 'The run resumes another. The steps that finished there are in the timeline of that run.',
    omitted > 0 && `${omitted} finished entries are left out. To see them, add: --all`,
    example && process.stdout.isTTY && `To look inside a step: ${command('inspect', id, example.id)}`,
  ].filter((note) => typeof note === 'string');
  if (notes.length > 0) printLines(process.stderr, notes);
}

/** Without an entry, it shows the step that failed, or else the newest one with an error, or else the newest. */
export async function printStep(
  id: string,
  entryId: string | undefined,
  flags: VerbFlags & { full?: boolean },
): Promise<void> {
  const { client, json } = await openSession(flags);
  const details = await client.inspect(id, entryId ?? (await likelyEntry(client, id)), { full: flags.full });
  if (json) printJson(process.stdout, details);
  else printLines(process.stdout, detailLines(details));
}

async function likelyEntry(client: Session['client'], id: string): Promise<string> {
  const [{ entries }, run] = await Promise.all([client.timeline(id), client.get(id)]);
  const entry =
    entries.findLast(({ lastError, finishedAt }) => lastError && !finishedAt) ??
    failedEntryIn(entries, run.error) ??
    entries.findLast(isInspectable);
  if (entry) return entry.id;
  throw new OutlastError('invalid_request', 'The run has called no step, so there is nothing to inspect.');
}

async function wholeTimeline(client: Session['client'], id: string): Promise<Timeline> {
  let whole = await client.timeline(id, { limit: 1000 });
  while (whole.hasMore) {
    const next = await client.timeline(id, { after: whole.entries.at(-1)?.id });
    whole = {
      ...next,
      entries: next.generation === whole.generation ? [...whole.entries, ...next.entries] : next.entries,
    };
  }
  return whole;
}
