import { condition, log } from '@temporalio/workflow';
import { formatMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors.js';
import { GRACE_MS } from '../../contract/limits.js';
import { causesOf, toRunError } from '../../contract/temporal/failure.js';
import type { Life } from './run-scope.js';
import { toOperationError } from './sandbox-errors.js';
import { settled } from './settled.js';

/** The log has them all. */
const MAX_REPORTED = 20;

/** Waits until the operation's code and its steps have stopped, or their grace has passed. */
export async function awaitQuiet(life: Life, isQuiet: () => boolean): Promise<void> {
  // Most cancels land within the same workflow task, and then need no timer.
  await settled();
  if (isQuiet() || (await condition(isQuiet, GRACE_MS))) return;

  await condition(() => ![...life.busy].some((busy) => busy.awaited));
  for (const name of new Set([...life.busy].map((busy) => busy.name))) reportLeftRunning(life, name);
}

export function reportLeftRunning(life: Life, step: string): void {
  const message = `The step "${step}" had not stopped ${formatMs(GRACE_MS)} after its abort, so the run went on without it.`;
  if (life.next(`left running ${step}`) > 1) return;
  const fix = 'Pass ctx.signal to what it waits for, or give it { isolate: true }.';
  report(life, new OutlastError('step_timeout', message, { fix }));
}

/** Newest first. One that fails is reported, and the rest still run. */
export async function rollBack(life: Life): Promise<void> {
  for (let rollback = life.rollbacks.pop(); rollback; rollback = life.rollbacks.pop()) {
    try {
      await rollback();
    } catch (error) {
      report(life, toOperationError(error));
    }
  }
}

function report(life: Life, error: OutlastError): void {
  log.error(`The run may not be fully undone: ${error.message}`, { code: error.code, causes: causesOf(error) });
  const rollbackErrors = [...(life.memo.state.rollbackErrors ?? []), toRunError(error)];
  life.memo.update({ rollbackErrors: rollbackErrors.slice(0, MAX_REPORTED) });
}
