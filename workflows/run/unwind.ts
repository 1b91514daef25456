import { condition, log } from '@temporalio/workflow';
import { formatMs } from '../../contract/duration.js';
import type { RunError } from '../../contract/errors.js';
import { GRACE_MS } from '../../contract/limits.js';
import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { Life } from './life.js';
import { settled } from './settled.js';

/** The log has them all. */
const MAX_REPORTED = 20;

/** Waits until the operation's code and its steps have stopped, or their grace has passed. */
export async function awaitQuiet(life: Life, isQuiet: () => boolean): Promise<void> {
  // Most cancels land within the same workflow task, and then need no timer.
  await settled();
  if (isQuiet() || (await condition(isQuiet, GRACE_MS))) return;

  await condition(() => ![...life.busy].some((busy) => busy.awaited));
  for (const name of new Set([...life.busy].map((busy) => busy.name))) {
    report(life, {
      code: 'step_timeout',
      message: `The step "${name}" had not stopped ${formatMs(GRACE_MS)} after its abort, so the run went on without it.`,
      fix: 'Pass ctx.signal to what it waits for, or give it { isolate: true }.',
    });
  }
}

/** Newest first. One that fails is reported, and the rest still run. */
export async function rollBack(life: Life): Promise<void> {
  for (let rollback = life.rollbacks.pop(); rollback; rollback = life.rollbacks.pop()) {
    try {
      await rollback();
    } catch (error) {
      report(life, toRunError(toOutlastError(error, 'operation_failed')));
    }
  }
}

function report(life: Life, error: RunError): void {
  log.error(`The run may not be fully undone: ${error.message}`, { code: error.code });
  life.memo.update({ rollbackErrors: [...(life.memo.state.rollbackErrors ?? []), error].slice(0, MAX_REPORTED) });
}
