import type { Answer, Begin, End, Entry, Job, Recorded } from '../log.js';

export type Seen = NonNullable<Answer['run']>;

export interface Try extends Begin {
  /** When it ended, or else the process that it ran in. A child does not count as ended just because its worker is. */
  endMs?: number;
  how?: End['how'];
  reason?: string;
}

export function groupBy<T, Key>(items: Iterable<T>, keyOf: (item: T) => Key): Map<Key, T[]> {
  const groups = new Map<Key, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (!groups.has(key)) groups.set(key, []);
    groups.get(key)!.push(item);
  }
  return groups;
}

export function isFinal({ status }: { status: string }): boolean {
  return ['succeeded', 'failed', 'canceled'].includes(status);
}

export function isTick(run: string): boolean {
  return run.startsWith('tick-');
}

export function callOf({ run, label }: { run: string; label: string }): string {
  return `${label} of ${run}`;
}

/** A log, sorted for the rules. */
export class Facts {
  /** Oldest first. */
  readonly tries: Try[];
  /** The id that each job's first accepted start gave. */
  readonly accepted = new Map<Job, string>();
  private readonly entries;
  private readonly answersByJob;
  private readonly triesByRun;
  private readonly records;
  private readonly executions;
  private readonly finals = new Map<string, Seen>();

  constructor(log: Entry[]) {
    this.entries = groupBy(log, ({ is }) => is);
    const ends = new Map(this.all('end').map((end) => [end.try, end]));
    const workerEnds = groupBy([...this.all('killed'), ...this.all('exited')], ({ pid }) => pid);
    const childEnds = groupBy(this.all('childEnded'), ({ pid }) => pid);
    this.tries = this.all('begin')
      .map((begin) => {
        const end = ends.get(begin.try);
        const deaths = begin.childPid ? childEnds.get(begin.childPid) : workerEnds.get(begin.pid);
        // A long round can use a pid twice.
        const death = deaths?.find(({ atMs }) => atMs >= begin.atMs) ?? deaths?.at(-1);
        return { ...begin, endMs: (end ?? death)?.atMs, how: end?.how, reason: end?.reason };
      })
      .sort((one, other) => one.atMs - other.atMs);
    this.triesByRun = groupBy(this.tries, ({ run }) => run);
    this.answersByJob = groupBy(this.all('answer'), ({ job }) => job);
    this.records = new Map(this.all('recorded').map((recorded) => [callOf(recorded), recorded]));
    this.executions = new Map(this.all('execution').map((execution) => [execution.run, execution]));
    for (const { run } of this.all('answer')) if (run && isFinal(run)) this.finals.set(run.id, run);
    for (const job of this.all('job')) {
      const id = this.answersTo(job).find(({ ask, run }) => ask === 'start' && run)?.run?.id;
      if (id) this.accepted.set(job, id);
    }
  }

  all<Is extends Entry['is']>(is: Is): Extract<Entry, { is: Is }>[] {
    return (this.entries.get(is) ?? []) as Extract<Entry, { is: Is }>[];
  }

  answersTo({ job }: Job): Answer[] {
    return this.answersByJob.get(job) ?? [];
  }

  triesOf(run: string): Try[] {
    return this.triesByRun.get(run) ?? [];
  }

  recorded(call: { run: string; label: string }): Recorded | undefined {
    return this.records.get(callOf(call));
  }

  execution(run: string): Extract<Entry, { is: 'execution' }> | undefined {
    return this.executions.get(run);
  }

  /** Whether a run of the schedule has begun since the last fault. */
  ticksAgain(): boolean {
    const calmMs = Math.max(...this.all('fault').map(({ atMs }) => atMs));
    return [...this.triesByRun].some(([run, [first]]) => isTick(run) && first!.atMs > calmMs);
  }

  /** The last finished status that a caller saw. */
  final(run: string): Seen | undefined {
    return this.finals.get(run);
  }
}

/** Gives a verdict for each case that it applies to: what is wrong, or `false`. With none, it was not exercised. */
export type Rule = (facts: Facts) => Iterable<string | false>;
