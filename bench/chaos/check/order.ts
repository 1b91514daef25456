// The rules about when, how urgently and where work is done.
import { SIDE } from '../app/terms.js';
import { callOf, type Rule } from './facts.js';

export const orderRules: Record<string, Rule> = {
  *'a delayed run does no work before its time'(facts) {
    for (const [job, id] of facts.accepted) {
      const [first] = facts.triesOf(id);
      if (!job.delayMs || !first) continue;
      const starts = facts.answersTo(job).filter(({ ask }) => ask === 'start');
      const waitedMs = first.atMs - Math.min(...starts.map(({ sentMs }) => sentMs));
      yield waitedMs < job.delayMs && `${id} began after ${waitedMs} ms`;
    }
  },

  *'a run keeps its priority'(facts) {
    for (const [{ priority }, id] of facts.accepted) {
      const final = facts.final(id);
      if (!priority || !final) continue;
      const family = facts.all('execution').filter(({ run }) => run.split('~')[0] === id);
      const other = family.find((each) => each.priority !== priority);
      if (other) yield `${other.run} has the priority ${other.priority} in Temporal, not ${priority}`;
      else yield final.priority !== priority && `${id} shows the priority ${final.priority}, not ${priority}`;
    }
  },

  *"a step with a queue runs only on that queue's worker"(facts) {
    const pids = facts.all('worker').flatMap(({ name, pid }) => (name === SIDE.worker ? [pid] : []));
    for (const each of facts.tries.filter(({ step }) => step === 'aside'))
      yield !pids.includes(each.pid) && `${callOf(each)} ran on the worker ${each.pid}`;
  },
};
