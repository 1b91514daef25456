import { Context } from '@temporalio/activity';
import type { RawValue } from '@temporalio/common';
import { retryDelayMs } from '../../contract/options/step.js';
import { postponed, toFailure, toOutlastError } from '../../contract/temporal/failure.js';
import type { StepCall, StepReply, WorkflowTask } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../contract/values/compact.js';
import { abortable } from '../../contract/waiting/abort.js';
import type { RunnableStep, StepHost } from './host.js';
import { type Attempt, invoke, runIdOf } from './invoke.js';
import { logFailure } from './tries.js';

const OVERTAKEN_PAUSE_MS = 500;

/** A local step has no heartbeat to count in, so its run does the retrying, and every error of its code is final here. */
export async function runLocal(
  step: RunnableStep,
  argument: unknown,
  call: StepCall,
  host: StepHost,
): Promise<RawValue> {
  const { info, cancellationSignal: signal } = Context.current();
  const number = call.attempt ?? 1;
  const log = host.log({ run: runIdOf(info), step: step.name, attempt: number });
  const attempt: Attempt = { step, call, info, host, log, signal, runner: step.open(call) };
  const { task } = call;
  if (task && Date.now() >= task.untilMs && (await abortable(isOvertaken(attempt, task), signal))) {
    throw postponed('The run has gone on without this worker.', OVERTAKEN_PAUSE_MS);
  }
  try {
    const reporting = { attempt: number, progress: () => {}, checkpoint: () => {}, resumeFrom: () => undefined };
    const reply: StepReply = compact({ result: await invoke(attempt, argument, reporting) });
    return budgeted(reply, call.inlineBytes, `The result of "${step.name}"`);
  } catch (thrown) {
    signal.throwIfAborted();
    const error = toOutlastError(thrown, 'step_failed');
    logFailure(attempt, error, retryDelayMs(step.policy, number, error));
    throw toFailure(error);
  } finally {
    await attempt.runner.close?.();
  }
}

/** A worker that was frozen or cut off goes on with a workflow task which another may have finished since. */
async function isOvertaken({ call, info, host }: Attempt, task: WorkflowTask): Promise<boolean> {
  if (!call.shielded && (await host.isStopping(runIdOf(info)))) return true;
  return host.isRecorded(info, task.eventId);
}
