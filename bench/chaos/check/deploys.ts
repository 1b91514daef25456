// The rules about deploys.
import { groupBy, isTick, type Rule } from './facts.js';

/**
 * Temporal fails a workflow task that would end a run just as a signal arrives. A worker fails one if it has lost
 * Temporal or its sandbox. The next attempt completes either.
 */
const PASSING_FAILURE =
  /^UnhandledCommand$|The worker (could not find out which code the run is on|restarted its sandbox)/;

export const deployRules: Record<string, Rule> = {
  *'no run stalls'(facts) {
    const troubled = facts.all('answer').filter(({ run }) => run?.problem && run.problem.code !== 'no_worker');
    const problems = groupBy(troubled, ({ run }) => run!.id);
    for (const { run, status, failedTasks } of facts.all('execution')) {
      const problem = problems.get(run)?.[0]?.run?.problem;
      const failure = failedTasks?.find((message) => !PASSING_FAILURE.test(message));
      if (problem) yield `${run} showed ${problem.code}: ${problem.message}`;
      else if (failure) yield `a workflow task of ${run} failed: ${failure}`;
      else yield status === 'unfinished' && !isTick(run) && `${run} is unfinished`;
    }
  },

  *'a result is one that the recorded code gives'(facts) {
    for (const [job, id] of facts.accepted) {
      const final = facts.final(id);
      if (!job.valueByEdition || final?.status !== 'succeeded') continue;
      const edition = facts.editionsOf(id).at(-1)?.on;
      const isRight = edition !== undefined && final.result === job.valueByEdition[edition];
      yield !isRight && `${id} ended on edition ${edition}, and gave ${final.result}`;
    }
  },

  *'a run whose history fits follows the deploy'(facts) {
    for (const [{ kind }, id] of facts.accepted) {
      const editions = facts.editionsOf(id);
      if (kind !== 'fitting' || editions.length < 2) continue;
      const behind = editions.find(({ on, deployed }) => on !== deployed);
      yield !!behind && `${id} stayed on edition ${behind.on} under ${behind.deployed}`;
    }
  },

  *"onDeploy: 'stay' keeps a run on its first code"(facts) {
    for (const [{ kind }, id] of facts.accepted) {
      const editions = facts.editionsOf(id);
      if (kind !== 'pinned' || editions.length < 2) continue;
      const first = editions[0]!.deployed;
      const moved = editions.find(({ on }) => on !== first);
      yield !!moved && `${id} began on edition ${first}, and moved to ${moved.on}`;
    }
  },
};
