import type { Engine } from '../../client/engine.js';
import { type Execution, findWorkflow } from '../../client/status/execution.js';
import { unhandledEvents } from '../../client/status/history.js';
import { ancestorsOf, mayBeChild } from '../../client/terminate/ancestors.js';
import { terminateRun } from '../../client/terminate/terminate.js';
import { terminationOf } from '../../client/terminate/termination.js';
import { SIGNAL } from '../../contract/temporal/formats.js';
import { throughOutages } from '../../contract/errors/outages.js';

/**
 * A run's parallel steps all check at once. A result this old is safe to reuse: while a worker is up, a new cancel
 * aborts them.
 */
const CHECK_KEPT_MS = 500;

interface RunCheck {
  run?: Execution;
  stopping: boolean;
}

/**
 * Returns the function that says whether a run has been told to stop, though its code may not have heard yet. For a
 * `shielded` step, such as a rollback's, a cancel is no reason to stop, and only a terminate is.
 */
export function stoppingCheck(engine: Engine): (runId: string, shielded?: boolean) => Promise<boolean> {
  const checks = new Map<string, Promise<RunCheck>>();

  function checkRun(id: string): Promise<RunCheck> {
    let check = checks.get(id);
    if (!check) {
      check = throughOutages(async () => {
        const run = await findWorkflow(engine, id);
        const stopping =
          run?.phase !== 'open' || run.state.error !== undefined || (await hasUnhandledCancel(engine, run));
        return { run, stopping };
      });
      checks.set(id, check);
      const forget = (): unknown => setTimeout(() => checks.delete(id), CHECK_KEPT_MS).unref();
      check.then(forget, forget);
    }
    return check;
  }

  async function isStopping(runId: string): Promise<boolean> {
    const { run, stopping } = await checkRun(runId);
    // An ancestor's stop takes a while to come down to its children, and never reaches a shielded one.
    if (!run || stopping || run.facts.shielded) return stopping;
    for await (const ancestor of ancestorsOf(engine, run, async (id) => (await checkRun(id)).run)) {
      if ((await checkRun(ancestor.id)).stopping) return true;
      if (ancestor.facts.shielded) break;
    }
    return false;
  }

  return async (runId, shielded) =>
    shielded ? mayBeChild(runId) && throughOutages(() => followTerminate(engine, runId)) : isStopping(runId);
}

/**
 * Temporal cancels the children of a terminated run, and a worker can begin their rollback before the client has
 * terminated them too. This terminates such a child, and returns whether the run is closed. The result is not cached,
 * because the rollback begins within milliseconds of the terminate.
 */
async function followTerminate(engine: Engine, runId: string): Promise<boolean> {
  const run = await findWorkflow(engine, runId);
  if (run?.phase !== 'open') return true;
  for await (const ancestor of ancestorsOf(engine, run)) {
    const termination = await terminationOf(engine, ancestor);
    if (!termination) continue;
    await terminateRun(engine, runId, termination);
    return true;
  }
  return false;
}

async function hasUnhandledCancel(engine: Engine, run: Execution): Promise<boolean> {
  if (!run.task) return false;
  if (run.cancelRequested) return true;
  for await (const event of unhandledEvents(engine, run)) {
    if (event.workflowExecutionSignaledEventAttributes?.signalName === SIGNAL.cancel) return true;
  }
  return false;
}
