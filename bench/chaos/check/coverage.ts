// What must happen in every round, since the rules about it would otherwise hold without being tested.
import { EDITIONS } from '../app/terms.js';
import type { Job } from '../log.js';
import type { Facts, Placement, Rule } from './facts.js';

/** How many of the runs that succeeded did each thing. */
export function coverageOf(facts: Facts): Record<string, number> {
  const runs = [...facts.accepted].filter(([, id]) => facts.final(id)?.status === 'succeeded');
  const count = (did: (job: Job, id: string) => boolean): number =>
    new Set(runs.filter(([job, id]) => did(job, id)).map(([, id]) => id)).size;
  const placed = (did: (job: Job, now: Placement, earlier: Placement) => boolean): number =>
    count((job, id) => facts.editionsOf(id).some((now, index, all) => index > 0 && did(job, now, all[index - 1]!)));
  const isBehind = ({ on, deployed }: Placement): boolean => on !== deployed;
  const rollbacks = facts.all('fault').filter(({ kind }) => kind === 'rollback');
  return {
    'followed a deploy': placed((_, now, earlier) => now.on !== earlier.on),
    'stayed behind one that did not fit': placed(({ kind }, now) => kind !== 'pinned' && isBehind(now)),
    'stayed by contract': placed(({ kind }, now) => kind === 'pinned' && isBehind(now)),
    'outlived their operation': placed(({ kind }, { deployed }) => kind === 'legacy' && !!EDITIONS[deployed!]?.renamed),
    'met a rollback': placed(
      (_, now, earlier) =>
        now.deployed! < earlier.deployed! && rollbacks.some(({ fromMs }) => earlier.atMs < fromMs && fromMs < now.atMs),
    ),
    'resumed a failed run': count(({ resumes }) => resumes !== undefined),
    'resumed from a pause': count((job) => facts.answersTo(job).some(({ ask }) => ask === 'resume')),
    'had a batch return items': count((_, id) => facts.all('returned').some(({ run }) => run === id)),
    'met a metered worker': count((_, id) =>
      facts.all('recorded').some(({ run, isMetered }) => isMetered && run === id),
    ),
    continued: count((_, id) => !!facts.execution(id)?.isContinuation),
  };
}

export const coverageRules: Record<string, Rule> = {
  *'the round has runs that follow, stay, resume and continue'(facts) {
    for (const [what, runs] of Object.entries(coverageOf(facts))) yield runs === 0 && `0 runs ${what}`;
  },
};
