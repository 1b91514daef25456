import { condition } from '@temporalio/workflow';
import { formatMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { GRACE_MS } from '../../contract/limits.js';
import { causesOf, toRunError } from '../../contract/temporal/failure.js';
import { externalStepsOf } from '../calls/external-steps.js';
import type { RunScope } from './run-scope.js';
import { toOperationError } from './sandbox-errors.js';
import { settled } from '../temporal-internals/settled.js';

/** How many errors the status shows. The log has them all. */
const MAX_REPORTED = 20;

/** Waits until the operation's code and its steps have stopped, or the grace period has passed. */
export async function awaitPendingCalls(runScope: RunScope, isIdle: () => boolean): Promise<void> {
  // Most cancels land within the same workflow task, and then need no timer.
  await settled();
  if (isIdle() || (await condition(isIdle, GRACE_MS))) return;

  await condition(() => ![...runScope.pendingCalls].some((call) => call.awaited));
  for (const name of new Set([...runScope.pendingCalls].map((call) => call.name))) reportLeftRunning(runScope, name);
}

export function reportLeftRunning(runScope: RunScope, step: string): void {
  const message = `The step "${step}" had not stopped ${formatMs(GRACE_MS)} after its abort, so the run went on without it.`;
  if (runScope.next(`left running ${step}`) > 1) return;
  const fix = externalStepsOf(runScope).has(step)
    ? 'Send heartbeats from the activity and give it a short "heartbeatTimeout": a cancel reaches it in reply to one.'
    : 'Pass ctx.signal to what it waits for, or give it { isolate: true }.';
  report(runScope, new OutlastError('step_timeout', message, { fix }));
}

/** Runs the rollbacks, newest first. A rollback that fails is reported, and the rest still run. */
export async function rollBack(runScope: RunScope): Promise<void> {
  if (runScope.rollbacks.length > 0 && !runScope.isOfFirstRelease) runScope.memo.update({ rolledBack: true });
  for (let rollback = runScope.rollbacks.pop(); rollback; rollback = runScope.rollbacks.pop()) {
    try {
      await rollback();
    } catch (error) {
      report(runScope, toOperationError(error));
    }
  }
}

function report(runScope: RunScope, error: OutlastError): void {
  runScope.log.error(`The run may not be fully undone: ${error.message}`, {
    code: error.code,
    causes: causesOf(error),
  });
  const rollbackErrors = [...(runScope.memo.state.rollbackErrors ?? []), toRunError(error)];
  runScope.memo.update({ rollbackErrors: rollbackErrors.slice(0, MAX_REPORTED) });
}
