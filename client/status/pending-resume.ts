import { afterResume, PAUSE_SIGNAL, type ResumeRequest } from '../../contract/temporal/pause.js';
import { decode } from '../call.js';
import type { Engine } from '../engine.js';
import type { Execution } from './execution.js';
import { unhandledEvents } from './history.js';

/**
 * Returns the execution as it will be once a worker has handled the resume that is waiting for it, if there is one. A
 * run therefore stops showing its pause as soon as `resume` returns, even if no worker is running.
 */
export async function withPendingResume(
  engine: Engine,
  execution: Execution,
  signal?: AbortSignal,
): Promise<Execution> {
  const { id, state, task } = execution;
  if (!state.pause?.steps || !task) return execution;
  let pause = state.pause;
  // The events come newest first, and the oldest request that matches is the one that takes effect.
  for await (const { workflowExecutionSignaledEventAttributes: received } of unhandledEvents(
    engine,
    execution,
    signal,
  )) {
    if (received?.signalName !== PAUSE_SIGNAL.resume) continue;
    pause = afterResume(state.pause, await decode<ResumeRequest>(engine, id, received.input?.payloads?.[0])) ?? pause;
  }
  return { ...execution, state: { ...state, pause } };
}
