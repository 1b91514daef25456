import {
  CancellationScope,
  type ChildWorkflowOptions,
  executeChild,
  getExternalWorkflowHandle,
  startChild,
} from '@temporalio/workflow';
import type { RunScope } from '../run/run-scope.js';

/**
 * As Temporal's `executeChild`, but a cancel also reaches a child that has continued. Temporal's SDK sends it to the
 * child's first execution, so once the child has started, this sends it to the child's id instead.
 */
export function executeChildRun(
  runScope: RunScope,
  name: string,
  options: ChildWorkflowOptions & { args: unknown[] },
): Promise<unknown> {
  const scope = CancellationScope.current();
  if (runScope.isOfFirstRelease || !scope.cancellable || scope.consideredCancelled) return executeChild(name, options);
  return CancellationScope.nonCancellable(async () => {
    const starting = new CancellationScope();
    let phase: 'starting' | 'running' | 'ended' = 'starting';
    scope.cancelRequested.catch(() => phase === 'starting' && starting.cancel());
    const child = await starting.run(() => startChild(name, options));
    phase = 'running';
    // A child that has just ended cannot be canceled, and its result follows.
    const cancel = (): Promise<void> => getExternalWorkflowHandle(child.workflowId).cancel();
    scope.cancelRequested.catch(() => (phase === 'running' ? cancel() : undefined)).catch(() => {});
    try {
      return await child.result();
    } finally {
      phase = 'ended';
    }
  });
}
