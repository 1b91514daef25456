import { Trigger } from '@temporalio/workflow';
import type { StepStatus } from '../../contract/run.js';
import { notesIn, toRunError } from '../../contract/temporal/failure.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import { isAbandoned } from '../run/races.js';
import type { RunScope } from '../run/run-scope.js';
import { type Pause, pausesOf } from './paused-steps.js';

/** What makes a call the continuation of one that failed: the same idempotency keys, and what that one had saved. */
type Continuation = Pick<StepCall, 'nth' | 'from'>;

/** Is told of a step's final failure as Temporal delivered it, with the step's notes. */
export type OnFailure = (thrown: unknown, call: StepCall) => void;

/**
 * Makes a call, and makes it again each time that it pauses and the run is resumed. Whether a failure pauses is recorded
 * in the failure itself, so a run replays whatever a deploy does to the option. A paused call holds no slot in a queue.
 */
export function pausingOnFailure(
  runScope: RunScope,
  name: string,
  call: (onFailure?: OnFailure, continuation?: Continuation) => Promise<unknown>,
): Promise<unknown> {
  const { races } = runScope;
  // Only a run that the first release began has no races, and its steps never pause.
  if (!races) return call();
  let failure: { step: StepStatus; continuation: Continuation } | undefined;

  const onFailure: OnFailure = (thrown, { nth, from }) => {
    const { pause, saved = from } = notesIn(thrown);
    if (!pause) return;
    const lastError = toRunError(runScope.errorOf(thrown));
    const step: StepStatus = { name, attempt: pause.attempt, lastError, paused: true };
    failure = { step, continuation: { nth, from: saved } };
  };

  const pauseOrThrow = async (error: unknown): Promise<unknown> => {
    const paused = failure;
    failure = undefined;
    // A run that is stopping must be able to end, so the steps of its rollback do not pause.
    if (!paused || runScope.scope.consideredCancelled) throw error;
    const isAwaited = (): boolean => !isAbandoned(races.contenderOf(outcome));
    if (!(await runScope.guard(() => awaitResume(runScope, paused.step, isAwaited)))) throw error;
    return call(onFailure, paused.continuation).catch(pauseOrThrow);
  };

  const outcome = races.adopt(call(onFailure).catch(pauseOrThrow));
  return outcome;
}

/** Resolves to `false` if the run stops while it waits in a scope that the stop does not cancel. */
async function awaitResume(runScope: RunScope, step: StepStatus, isAwaited: () => boolean): Promise<boolean> {
  const { name, lastError } = step;
  const resumed = new Trigger<boolean>();
  const pause: Pause = { step, isAwaited, resume: () => resumed.resolve(true) };
  runScope.scope.cancelRequested.catch(() => resumed.resolve(false));
  if (isAwaited()) {
    runScope.log.warn(`The run is paused, because the step "${name}" has run out of attempts: ${lastError?.message}`, {
      step: name,
      code: lastError?.code,
      fix: `Remove the cause, and then run: outlast resume ${runScope.id}`,
    });
  }
  pausesOf(runScope).add(pause);
  try {
    const isResumed = await runScope.whilePending({ name, awaited: false }, async () => resumed);
    if (isResumed) runScope.log.info(`The run was resumed, so the step "${name}" is tried again.`, { step: name });
    return isResumed;
  } finally {
    pausesOf(runScope).remove(pause);
  }
}
