// The rules about steps that could harm other runs.
import { HEARTBEAT_TIMEOUT_MS, QUIT_CODE, STRAY_MESSAGE } from '../app/terms.js';
import { callOf, type Facts, groupBy, isTick, type Rule, type Try } from './facts.js';

/** From its fourth crash on, a step has a process of its own. */
const MAX_WORKERS_ENDED = 4;
/** Temporal can hand a step to a worker that has just been lost, and a worker takes a moment to reconnect. */
const AFTERMATH_MS = 2 * HEARTBEAT_TIMEOUT_MS;

export const harmRules: Record<string, Rule> = {
  *'no bystander fails'(facts) {
    const jobs = new Map([...facts.accepted].map(([job, id]) => [id, job]));
    for (const { run, status } of facts.all('execution')) {
      const job = jobs.get(run);
      if (job?.kind === 'straying' || job?.kind === 'quitting') continue;
      const tries = facts.triesOf(run);
      // A retry would hide this from the run's outcome.
      const struck = tries.find(({ reason }) => reason?.startsWith(STRAY_MESSAGE));
      const rollback = tries.find((each) => isFailedRollback(facts, each));
      // A child's failure is its parent's, and is judged there.
      const failed = status === 'failed' && (job !== undefined || isTick(run));
      const code = facts.final(run)?.error?.code ?? 'an error';
      const isPlanned = job?.outcomes.includes(code) && (code !== 'worker_lost' || couldLoseWorker(facts, run));
      if (struck) yield `${callOf(struck)} was aborted with "${struck.reason}"`;
      else if (rollback) yield `the rollback ${callOf(rollback)} failed`;
      else yield failed && !isPlanned && `${run} failed with ${code}`;
    }
  },

  *'a stray rejection fails its own run, with its own message'(facts) {
    for (const [{ kind }, id] of facts.accepted) {
      const final = facts.final(id);
      if (kind !== 'straying' || !final) continue;
      const message = final.error?.message;
      yield message !== `${STRAY_MESSAGE} ${id}` && `${id} ended with ${message ? `"${message}"` : 'no error'}`;
    }
  },

  *'only a step that exits ends a worker'(facts) {
    const quitIn = new Set(facts.tries.filter(endedWorker).map(({ pid }) => pid));
    for (const { name, pid, how } of facts.all('exited'))
      yield (how !== QUIT_CODE || !quitIn.has(pid)) && `${name} (${pid}) ended by itself, with ${how}`;
  },

  *'a step that exits ends at most four workers'(facts) {
    const exits = facts.tries.filter(({ how }) => how === 'exited');
    for (const [call, tries] of groupBy(exits, callOf)) {
      const { length } = tries.filter(endedWorker);
      yield length > MAX_WORKERS_ENDED && `${call} ended ${length} workers`;
    }
  },
};

function endedWorker({ how, childPid }: Try): boolean {
  return how === 'exited' && childPid === undefined;
}

function isFailedRollback(facts: Facts, one: Try): boolean {
  const how = facts.recorded(one)?.how;
  return one.label.startsWith('undo-') && one.step !== 'decline' && (how === 'failed' || how === 'timedOut');
}

/** Whether a worker died, was frozen or could have been cut off from Temporal while this run of one step was under way. */
function couldLoseWorker(facts: Facts, run: string): boolean {
  const { startedMs, endedMs } = facts.execution(run)!;
  const faults = facts.all('fault').filter(({ kind, target }) => kind === 'kill Temporal' || target.includes('worker'));
  const workers = new Set(facts.tries.map(({ pid }) => pid));
  const deaths = [...facts.all('killed'), ...facts.all('exited')].filter(({ pid }) => workers.has(pid));
  return [...faults, ...deaths.map(({ atMs }) => ({ fromMs: atMs, atMs }))].some(
    ({ fromMs, atMs }) => fromMs <= endedMs && startedMs <= atMs + AFTERMATH_MS,
  );
}
