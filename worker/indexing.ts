/** A worker's part in making runs findable by tag and caller. Nothing here may hold up a run for long, or fail it. */
import type { Engine } from '../client/engine.js';
import {
  forgetRegistration,
  indexOf,
  notRegistered,
  registerIndex,
  registrationOf,
} from '../client/search/index-attribute.js';
import { settlesWithin } from '../common/abort.js';
import { setRecent } from '../common/set-recent.js';
import { messageOf } from '../common/text.js';
import { hasCode } from '../contract/errors/outlast-error.js';
import type { Log } from '../contract/log.js';
import type { AnyContract } from '../contract/options/contract.js';
import { INDEX_ATTRIBUTE, retagged, type Retagging, type Tagging } from '../contract/temporal/tagging.js';
import type { RunIndexer } from './temporal-internals/indexed-run.js';

/** A workflow task waits this long to learn whether the attribute is registered. */
const CHECK_MS = 1000;
/** A workflow task that has been tried this often with the attribute goes on without it. */
const MAX_TRIES = 3;
/** A workflow task's second attempt sees three more events than its first. A task that succeeds adds more than that. */
const EVENTS_OF_RETRY = 3;
const REMEMBERED_RUNS = 1000;

/** Tries to register the attribute. Only an app whose contracts have tags is warned if that fails. */
export async function tryToRegisterIndex(engine: Engine, operations: AnyContract[], log: Log): Promise<void> {
  const report = operations.some(({ tags }) => tags) ? 'warn' : 'debug';
  try {
    const registration = await registerIndex(engine);
    if (registration === 'registered') return;
    const { message, fix } = notRegistered(engine, registration);
    log[report](message, { fix });
  } catch (error) {
    if (hasCode(error, 'client_closed')) return;
    const { message, fix } = notRegistered(engine, 'missing');
    log[report](`${message} This worker could not add it.`, { fix, reason: messageOf(error) });
  }
}

/** In doubt it says yes, because a run that is left out stays so, while a refused workflow task is tried again. */
async function seemsRegistered(engine: Engine): Promise<boolean> {
  const registration = registrationOf(engine).catch(() => 'registered');
  return !(await settlesWithin(registration, CHECK_MS)) || (await registration) === 'registered';
}

/** What the tags of a run's contract change, for a run that a worker accepts. */
export async function retagging(
  engine: Engine,
  before: Tagging & { isFirstGeneration: boolean },
  own: readonly string[],
): Promise<Retagging | undefined> {
  const after = retagged(before, own, before.isFirstGeneration);
  if (!after || !(await seemsRegistered(engine))) return after;
  return { ...after, index: indexOf(engine, { ...after, caller: before.caller }) };
}

/**
 * Returns a function that makes the indexer for each run that the worker loads. If Temporal refuses the attribute, it
 * fails the workflow task, and the worker loads the run again. That is all that the worker sees of the refusal.
 */
export function runIndexers(engine: Engine, log: Log): (run: { workflowId: string; runId: string }) => RunIndexer {
  const lastTasks = new Map<string, { historyLength: number; tries: number }>();

  return ({ workflowId, runId }) => {
    let task: { historyLength: number; mayIndex: Promise<boolean> } | undefined;

    async function decide(historyLength: number): Promise<boolean> {
      const last = lastTasks.get(runId);
      const tries = last && historyLength - last.historyLength <= EVENTS_OF_RETRY ? last.tries + 1 : 1;
      if (tries > 1 && tries <= MAX_TRIES) forgetRegistration(engine);
      if (!(await seemsRegistered(engine))) return false;
      setRecent(lastTasks, runId, { historyLength, tries }, REMEMBERED_RUNS);
      if (tries <= MAX_TRIES) return true;
      log.warn(
        'A workflow task keeps failing, so the runs that it starts or tags will not be found by tag or caller.',
        {
          run: workflowId,
          fix: `Check that the search attribute ${INDEX_ATTRIBUTE} has the type KeywordList.`,
        },
      );
      return false;
    }

    return {
      indexOf: (facts) => indexOf(engine, facts),
      mayIndex(historyLength) {
        if (task?.historyLength !== historyLength) task = { historyLength, mayIndex: decide(historyLength) };
        return task.mayIndex;
      },
    };
  };
}
