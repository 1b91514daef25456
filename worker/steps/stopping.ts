import type { Engine } from '../../client/engine.js';
import { type Execution, findWorkflow } from '../../client/status/execution.js';
import { unhandledEvents } from '../../client/status/history.js';
import { lineageOf } from '../../contract/ids.js';
import { SIGNAL } from '../../contract/temporal/formats.js';
import { throughOutages } from '../../contract/waiting/outages.js';

/** A run's parallel steps all ask at once. An answer this old is safe: with a worker up, a new cancel aborts them. */
const ANSWER_KEPT_MS = 500;

interface Answer {
  stopping: boolean;
  /** Its parent's stop passes it by. */
  shielded?: boolean;
}

/** Gives the function that says whether a run has been told to stop, though its code may not have heard yet. */
export function stoppingCheck(engine: Engine): (runId: string) => Promise<boolean> {
  const answers = new Map<string, Promise<Answer>>();

  function ask(id: string): Promise<Answer> {
    let answer = answers.get(id);
    if (!answer) {
      answer = throughOutages(async () => {
        const run = await findWorkflow(engine, id);
        const stopping =
          run?.phase !== 'open' || run.state.error !== undefined || (await hasUnhandledCancel(engine, run));
        return { stopping, shielded: run?.facts.shielded };
      });
      answers.set(id, answer);
      const forget = (): unknown => setTimeout(() => answers.delete(id), ANSWER_KEPT_MS).unref();
      answer.then(forget, forget);
    }
    return answer;
  }

  return async (runId) => {
    // An ancestor's stop takes a while to come down to its children.
    for (const id of lineageOf(runId)) {
      const { stopping, shielded } = await ask(id);
      if (stopping || shielded) return stopping;
    }
    return false;
  };
}

async function hasUnhandledCancel(engine: Engine, run: Execution): Promise<boolean> {
  if (!run.task) return false;
  if (run.cancelRequested) return true;
  for await (const event of unhandledEvents(engine, run)) {
    if (event.workflowExecutionSignaledEventAttributes?.signalName === SIGNAL.cancel) return true;
  }
  return false;
}
