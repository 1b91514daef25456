import type { Question } from '../../contract/run.js';
import type { Engine } from '../engine.js';
import { describeRun } from './execution.js';

/** Returns the run's open questions, oldest first. It needs no worker. */
export async function listQuestions(engine: Engine, id: string, signal?: AbortSignal): Promise<Question[]> {
  const { phase, state } = await describeRun(engine, id, signal);
  return phase === 'open' ? (state.waitingFor ?? []).filter((wait): wait is Question => wait.id !== undefined) : [];
}
