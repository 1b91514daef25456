import type { Edition } from '../app/terms.js';
import type { Answer, Begin, End, Entry, Execution, Job, Recorded } from '../log.js';

export type Seen = NonNullable<Answer['run']>;

export interface Try extends Begin {
  /** When it ended, or else the process that it ran in. A child does not count as ended just because its worker is. */
  endMs?: number;
  how?: End['how'];
  reason?: string;
}

/** The edition that a run was on, and the edition of its worker, as of a workflow task. */
export interface Placement {
  on?: Edition;
  deployed?: Edition;
  atMs: number;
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
  private readonly editionsByVersion = new Map<string, Edition>();
  /** The id of each run that resumes a failed one, and that run's. */
  private readonly resumed = new Map<string, string>();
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
    const records = this.all('recorded').toSorted((one, other) => one.atMs - other.atMs);
    this.records = groupBy(records, callOf);
    const executions = this.all('execution').toSorted((one, other) => one.startedMs - other.startedMs);
    this.executions = groupBy(executions, ({ run }) => run);
    const editionsByPid = new Map(this.all('worker').map(({ pid, edition }) => [pid, edition]));
    for (const { deployed, pid } of executions.flatMap(({ turns = [] }) => turns))
      if (editionsByPid.has(pid)) this.editionsByVersion.set(deployed, editionsByPid.get(pid)!);
    for (const { run } of this.all('answer')) if (run && isFinal(run)) this.finals.set(run.id, run);
    for (const job of this.all('job')) {
      const id = this.answersTo(job).find(({ ask, run }) => ask === 'start' && run)?.run?.id;
      if (id) this.accepted.set(job, id);
      if (id && job.resumes) this.resumed.set(id, job.resumes);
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

  recordsOf(call: { run: string; label: string }): Recorded[] {
    return this.records.get(callOf(call)) ?? [];
  }

  /** The ids of the runs, children and ticks that had ended when the histories were read. A helper workflow is no run. */
  finishedRuns(): string[] {
    const runs = new Set([...this.accepted.values(), ...this.triesByRun.keys()]);
    return [...this.executions.keys()].filter((run) => runs.has(run) && isFinal(this.execution(run)!));
  }

  /** The call's first end. A step that paused its run has not ended yet. */
  recorded(call: { run: string; label: string }): Recorded | undefined {
    const records = this.recordsOf(call);
    const canPause = this.triesOf(call.run).some(({ label, step }) => label === call.label && step === 'pausing');
    return canPause ? (records.find(({ how }) => how === 'completed') ?? records.at(-1)) : records[0];
  }

  /** The run's last generation, with the time at which its first began. */
  execution(run: string): Execution | undefined {
    const generations = this.executions.get(run);
    return generations && { ...generations.at(-1)!, startedMs: generations[0]!.startedMs };
  }

  /** Where the run's last generation began, and each change since. */
  editionsOf(run: string): Placement[] {
    const editions = this.editionsByVersion;
    return (this.execution(run)?.turns ?? [])
      .map(({ version, deployed, atMs }) => ({ on: editions.get(version), deployed: editions.get(deployed), atMs }))
      .filter(({ on, deployed }, index, all) => on !== all[index - 1]?.on || deployed !== all[index - 1]?.deployed);
  }

  /** For a run that resumes a failed one, or a child of such a run, the id that it had before the failure. */
  firstIdOf(run: string): string {
    return run.replace(/^[^~]+/, (root) => this.resumed.get(root) ?? root);
  }

  /** Names a call in the same way before and after a resume. */
  firstCallOf({ run, label }: { run: string; label: string }): string {
    return callOf({ run: this.firstIdOf(run), label });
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
