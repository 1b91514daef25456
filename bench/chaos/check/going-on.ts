// The rules about runs that are resumed, and runs that continue.
import { BRITTLE } from '../app/terms.js';
import type { Job } from '../log.js';
import { callOf, type Facts, groupBy, type Rule, type Try } from './facts.js';

export const goingOnRules: Record<string, Rule> = {
  *'a resume that is asked for twice happens once'(facts) {
    for (const { job, id } of resumesIn(facts)) {
      const answers = facts
        .answersTo(job)
        .filter((each) => isResume(job, each.ask) && each.http > 0 && each.http < 500);
      const other = answers.find(({ run }) => run?.id !== id);
      const ends = facts.all('recorded').filter((each) => each.label === BRITTLE && isOf(facts, each, id));
      const { length } = ends.filter(({ how, isLocal }) => how === 'completed' && !isLocal);
      if (other) yield `a resume gave ${id}, and another ${other.run?.id ?? other.error}`;
      else if (answers.length > 1) yield length > 1 && `the resumed step of ${id} finished ${length} times`;
    }
  },

  *'a resume repeats no finished step'(facts) {
    for (const { id, before, after, sentMs } of resumesIn(facts)) {
      // A batch that failed is recorded as a whole, and its last item is the one that fails.
      const finished = facts
        .all('recorded')
        .filter((each) => each.label !== BRITTLE && each.atMs < sentMs && isOf(facts, each, id))
        .map((each) => facts.firstCallOf(each));
      // An attempt that was presumed dead may still be going through its batch.
      const isLeftOver = ({ run, pid, childPid }: Try): boolean =>
        before.some(
          (each) => each.run === run && each.pid === pid && each.childPid === childPid && each.endMs! >= sentMs,
        );
      const repeat = after.find((each) => finished.includes(facts.firstCallOf(each)) && !isLeftOver(each));
      if (finished.length > 0) yield !!repeat && `${callOf(repeat)} had finished before the resume, and began again`;
    }
  },

  *'a resumed step keeps its idempotency key and its checkpoint'(facts) {
    for (const { before, after } of resumesIn(facts)) {
      const [failed, resumed] = [before, after].map((tries) => tries.findLast(({ label }) => label === BRITTLE));
      if (!failed || !resumed) continue;
      if (resumed.idempotencyKey !== failed.idempotencyKey) yield `${callOf(resumed)} has a new key`;
      else yield resumed.resumedFrom === undefined && `${callOf(resumed)} has no checkpoint`;
    }
  },

  *'no signal is lost or doubled'(facts) {
    for (const [{ signals }, id] of facts.accepted) {
      const final = facts.final(id);
      if (!signals || final?.status !== 'succeeded') continue;
      const { received } = JSON.parse(final.result!) as { received: number[] };
      yield received.join() !== signals.join() && `${id} was sent ${signals.join()}, and received ${received.join()}`;
    }
  },

  *'generations share no child id and no idempotency key'(facts) {
    for (const [run, generations] of groupBy(facts.all('execution'), (each) => each.run)) {
      if (!generations.some(({ isContinuation }) => isContinuation)) continue;
      const children = generations.flatMap((each) => each.children ?? []);
      const child = children.find((id, index) => children.indexOf(id) < index);
      const tries = [run, ...children].flatMap((id) => facts.triesOf(id));
      const keys = [...groupBy(tries, ({ idempotencyKey }) => idempotencyKey).values()];
      const calls = keys.map((sharing) => [...new Set(sharing.map(callOf))]).find(({ length }) => length > 1);
      yield child ? `${run} started ${child} twice` : !!calls && `${calls.join(' and ')} share a key`;
    }
  },
};

/** A run that resumes a failed one is a job of its own, whose start is the request to resume. */
function isResume(job: Job, ask: string): boolean {
  return ask === (job.resumes === undefined ? 'resume' : 'start');
}

/** Whether the call was made by this run, the run that it resumes, or a child of either. */
function isOf(facts: Facts, { run }: { run: string }, id: string): boolean {
  return facts.firstIdOf(run).split('~')[0] === facts.firstIdOf(id);
}

/** Each resumed run, with the attempts that began before and after it was first asked to resume. */
function* resumesIn(facts: Facts): Iterable<{ job: Job; id: string; sentMs: number; before: Try[]; after: Try[] }> {
  for (const [job, id] of facts.accepted) {
    const asked = facts.answersTo(job).filter(({ ask }) => isResume(job, ask));
    if (asked.length === 0) continue;
    const sentMs = Math.min(...asked.map((answer) => answer.sentMs));
    const tries = facts.tries.filter((each) => isOf(facts, each, id));
    const after = tries.filter(({ run, atMs }) => atMs >= sentMs && run.split('~')[0] === id);
    yield { job, id, sentMs, before: tries.filter(({ atMs }) => atMs < sentMs), after };
  }
}
