import type { Engine } from '../../client/engine.js';
import { type Execution, findWorkflow } from '../../client/status/execution.js';
import { unhandledEvents } from '../../client/status/history.js';
import { lineageOf } from '../../contract/ids.js';
import { throughOutages } from '../../contract/waiting/outages.js';
import { SIGNAL } from '../../contract/temporal/formats.js';

/** A run's parallel steps all ask at once. An answer this old is safe: with a worker up, a new cancel aborts them. */
const ANSWER_KEPT_MS = 500;

/** Gives the function that says whether a run has been told to stop, though its code may not have heard yet. */
export function stoppingCheck(engine: Engine): (runId: string) => Promise<boolean> {
  const answers = new Map<string, Promise<{ heard: boolean; told: boolean }>>();

  function ask(id: string): Promise<{ heard: boolean; told: boolean }> {
    let answer = answers.get(id);
    if (!answer) {
      answer = throughOutages(async () => {
        const execution = await findWorkflow(engine, id);
        const heard = execution?.phase !== 'open' || execution.state.error !== undefined;
        return { heard, told: !heard && (await hasUnhandledCancel(engine, execution)) };
      });
      answers.set(id, answer);
      const forget = (): unknown => setTimeout(() => answers.delete(id), ANSWER_KEPT_MS).unref();
      answer.then(forget, forget);
    }
    return answer;
  }

  return async (runId) => {
    const [own, ...ancestors] = await Promise.all(lineageOf(runId).map(ask));
    // An ancestor that has heard cancels the children that it means to, and may start others to roll back.
    return Boolean(own?.heard || own?.told) || ancestors.some(({ told }) => told);
  };
}

async function hasUnhandledCancel(engine: Engine, { id, cancelRequested, task }: Execution): Promise<boolean> {
  if (!task) return false;
  if (cancelRequested) return true;
  for await (const event of unhandledEvents(engine, id)) {
    if (event.workflowExecutionSignaledEventAttributes?.signalName === SIGNAL.cancel) return true;
  }
  return false;
}
