import { type CancellationScope, condition, defineSignal, setHandler, sleep } from '@temporalio/workflow';
import { formatMs } from '../../contract/duration.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Deadline } from '../../contract/temporal/continuation.js';
import { SIGNAL, type Terms } from '../../contract/temporal/formats.js';
import type { RunScope } from './run-scope.js';

/** Stops the run when Temporal cancels it or the `cancel` signal arrives, and before its history grows too long. */
export function listenForCancellation(runScope: RunScope, root: CancellationScope): void {
  const cancel = (reason?: unknown): void => {
    const message = typeof reason === 'string' && reason !== '' ? reason : 'The run was canceled.';
    runScope.stop(new OutlastError('canceled', message), { canceling: true });
  };
  root.cancelRequested.catch(() => cancel());
  setHandler(defineSignal<[unknown?]>(SIGNAL.cancel), (payload) =>
    cancel((payload as { reason?: unknown } | null | undefined)?.reason ?? payload),
  );

  void condition(() => !runScope.isContinuing && runScope.budget.isSpent(runScope.rollbacks.length)).then(() =>
    runScope.stop(
      new OutlastError('history_limit', "The run's history is near Temporal's limit of 51,200 events or 50 MiB.", {
        fix: 'In a long loop, return run.continueWith(input) now and then, which starts an empty history. Use run.map for many items, and run.poll for repeated checks.',
      }),
    ),
  );
}

/** The deadline counts from when the run was due, so it may have passed before any worker saw it. */
export function deadlineOf({ deadlineMs: lengthMs }: Terms, dueMs: number): Deadline | undefined {
  return lengthMs === undefined ? undefined : { lengthMs, atMs: dueMs + lengthMs };
}

export function enforceDeadline(runScope: RunScope, deadline: Deadline): void {
  const { lengthMs, atMs } = deadline;
  runScope.deadline = deadline;
  runScope.deadlineAtMs = Math.min(atMs, runScope.deadlineAtMs ?? Infinity);
  const expire = (): void =>
    runScope.stop(new OutlastError('deadline_exceeded', `The run passed its deadline of ${formatMs(lengthMs)}.`));
  const leftMs = atMs - Date.now();
  if (leftMs <= 0) expire();
  else sleep(leftMs).then(expire, () => {});
}
