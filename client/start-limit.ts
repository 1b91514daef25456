// A cluster may limit how often one workflow ID is started, even to once a second. A start that only finds the ID taken
// counts too, so quick retries lock each other out.
import {
  type ClientInterceptors,
  type Connection,
  type WorkflowClientInterceptor,
  WorkflowExecutionAlreadyStartedError,
  type WorkflowStartInput,
} from '@temporalio/client';
import { type Backoff, retry } from '../common/retry.js';
import { isStartLimited } from './temporal-internals/grpc-errors.js';

/** Even the shortest pause is over a second. */
const BACKOFF: Backoff = { firstMs: 1500, longestMs: 3000 };
const RETRY_FOR_MS = 15_000;

interface Target {
  connection: Connection;
  namespace: string;
  closing: AbortSignal;
}

/** Adds the backoff of starts to the user's interceptors. It comes last, so theirs see one start however often it is sent. */
export function withStartBackoff(interceptors: ClientInterceptors = {}, target: Target): ClientInterceptors {
  const ours = startBackoff(target);
  const { workflow = [] } = interceptors;
  return {
    ...interceptors,
    workflow: Array.isArray(workflow) ? [...workflow, ours] : { calls: [...(workflow.calls ?? []), () => ours] },
  };
}

function startBackoff({ connection, namespace, closing }: Target): WorkflowClientInterceptor {
  function backingOff<T>(start: () => Promise<T>): Promise<T> {
    const untilMs = Date.now() + RETRY_FOR_MS;
    const shouldRetry = (error: unknown, pauseMs: number): boolean =>
      isStartLimited(error) && Date.now() + pauseMs < untilMs;
    return retry(start, { ...BACKOFF, shouldRetry, signal: closing });
  }

  /** Repeats of one start would get through one a second, only to learn this. A `describe` tells them all at once. */
  async function throwIfTaken({ workflowType, options }: WorkflowStartInput): Promise<void> {
    const { workflowId, workflowIdReusePolicy, workflowIdConflictPolicy = 'FAIL' } = options;
    if (workflowIdReusePolicy !== 'REJECT_DUPLICATE' || workflowIdConflictPolicy !== 'FAIL') return;
    const existing = await connection.workflowService
      .describeWorkflowExecution({ namespace, execution: { workflowId } })
      .catch(() => undefined);
    if (existing)
      throw new WorkflowExecutionAlreadyStartedError('Workflow execution already started', workflowId, workflowType);
  }

  return {
    signalWithStart: (input, next) => backingOff(() => next(input)),
    startWithDetails: (input, next) =>
      backingOff(() =>
        next(input).catch(async (error: unknown) => {
          if (isStartLimited(error)) await throwIfTaken(input);
          throw error;
        }),
      ),
  };
}
