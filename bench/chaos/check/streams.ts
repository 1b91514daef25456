// The rules about output streams. Every item is a text that begins with its call's label, and no two are alike.
import { applyStreamEvent, type StreamEvent, type StreamItem } from 'outlast';
import { HEARTBEAT_TIMEOUT_MS } from '../app/terms.js';
import { digest, type Reading } from '../log.js';
import { callOf, type Facts, groupBy, type Rule, type Try } from './facts.js';

export const streamRules: Record<string, Rule> = {
  *'a stream can be read to its end'(facts) {
    const late = lateReadings(facts);
    for (const run of facts.finishedRuns()) if (!late.has(run)) yield `the stream of ${run} was not read`;
    for (const { run, when, http } of facts.all('reading'))
      yield http !== 200 && http !== 204 && `a ${when} reader of ${run} got ${http || 'no end'}`;
  },

  *'a stream holds what its steps finally did'(facts) {
    const emits = groupBy(facts.all('emit'), (emit) => emit.try);
    const itemsOf = (each: Try): string[] => [...(each.kept ?? []), ...(emits.get(each.try) ?? []).map((e) => e.item)];
    for (const [run, { events }] of lateReadings(facts)) {
      const items: StreamItem<string>[] = [];
      for (const event of events) applyStreamEvent(items, event);
      const byLabel = groupBy(items, ({ value }) => value.split(' ')[0]!);
      // A resumed run's stream begins as a copy of the failed run's.
      const runs = [...new Set([facts.firstIdOf(run), run])];
      const tries = groupBy(
        runs.flatMap((id) => facts.triesOf(id)),
        ({ label }) => label,
      );
      for (const label of new Set([...tries.keys(), ...byLabel.keys()])) {
        const [call, own, attempts] = [callOf({ run, label }), byLabel.get(label) ?? [], tries.get(label) ?? []];
        const values = own.map(({ value }) => value);
        const has = `${call} has [${values.join(', ')}]`;
        const due = finalTries(facts, runs, label, attempts)?.map(itemsOf);
        const beginsWithValues = (emitted: string[]): boolean => values.every((value, nth) => value === emitted[nth]);
        if (items.some((item) => own.length > 0 && (item.call === own[0]!.call) !== own.includes(item)))
          yield `${call} does not have one call id of its own`;
        else if (!due) yield !attempts.map(itemsOf).some(beginsWithValues) && `${has}, which no one attempt emitted`;
        else yield !due.some((each) => each.join() === values.join()) && `${has}, not [${due[0]?.join(', ')}]`;
      }
    }
  },

  *'a live reader sees what a late one does'(facts) {
    const late = lateReadings(facts);
    for (const { run, when, events } of facts.all('reading')) {
      const all = late.get(run)?.events;
      if (when !== 'live' || !all) continue;
      const isAllowed = all.slice(events.length).every((event) => isFromAbsentWorker(facts, run, event));
      yield (
        (digest(events) !== digest(all.slice(0, events.length)) || !isAllowed) &&
        `the ${events.length} live events of ${run} differ from its ${all.length} late ones`
      );
    }
  },

  *'the round has streams with items, resets and live readers'(facts) {
    for (const [what, streams] of Object.entries(streamCoverageOf(facts))) yield streams === 0 && `0 streams ${what}`;
  },
};

/** How many streams exercised each part of the rules. */
export function streamCoverageOf(facts: Facts): Record<string, number> {
  const late = lateReadings(facts);
  const count = (readings: Iterable<Reading>, type: string): number =>
    [...readings].filter(({ events }) => events.some((event) => event.type === type)).length;
  const live = facts.all('reading').filter(({ run, when }) => when === 'live' && late.has(run));
  return {
    'had items': count(late.values(), 'item'),
    'had resets': count(late.values(), 'reset'),
    'were read live': count(live, 'item'),
  };
}

/** Whether the event is an item from a worker that was frozen or cut off when the run ended, and so may come later. */
function isFromAbsentWorker(facts: Facts, run: string, event: StreamEvent<string>): boolean {
  const emit = facts.all('emit').find(({ item }) => event.type === 'item' && item === event.value);
  const pid = facts.triesOf(run).find((each) => each.try === emit?.try)?.pid;
  const name = facts.all('worker').findLast((worker) => worker.pid === pid)?.name;
  const { endedMs } = facts.execution(run)!;
  return facts.all('fault').some(({ kind, target, fromMs, atMs }) => {
    const isHit = kind === 'freeze worker' ? target === name : kind === 'cut' && target.includes(`${name}>temporal`);
    // A worker needs a moment to reach Temporal again.
    return isHit && fromMs <= endedMs && endedMs <= atMs + HEARTBEAT_TIMEOUT_MS;
  });
}

function lateReadings(facts: Facts): Map<string, Reading> {
  const late = facts.all('reading').filter(({ when }) => when === 'late');
  return new Map(late.map((reading) => [reading.run, reading]));
}

/**
 * The attempt whose result or error was recorded, in a list that is empty if the log lacks it. Returns nothing for a
 * call that was cut short, since its last items may not have been stored.
 */
function finalTries(facts: Facts, runs: string[], label: string, tries: Try[]): Try[] | undefined {
  const records = runs.flatMap((run) => facts.recordsOf({ run, label }));
  const record = records.find(({ how }) => how === 'completed') ?? records.at(-1);
  if (record?.try) return tries.filter((each) => each.try === record.try);
  // An error does not name its attempt, nor does a result that is not a `Call`. Temporal names the worker.
  const last = tries.filter(({ run, pid }) => run === record?.run && pid === record.pid).slice(-1);
  if (record?.how === 'completed') return last;
  return record?.how === 'failed' && last[0]?.how === 'threw' ? last : undefined;
}
