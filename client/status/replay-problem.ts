import type { temporal } from '@temporalio/proto';
import type { Problem } from '../../contract/run.js';
import { REVISION_2 } from '../../contract/temporal/formats.js';
import { TASK_FAILURE } from '../../contract/temporal/task-failures.js';
import { clip, show } from '../../common/text.js';
import { parseWorkflowTaskMessage } from '../temporal-internals/workflow-task-messages.js';
import { stuckProblem } from './stuck.js';

type FailedTask = temporal.api.history.v1.IWorkflowTaskFailedEventAttributes;

/** The values of Temporal's `WorkflowTaskFailedCause` that a worker reports: unhandled failure, nondeterminism. */
const WORKER_CAUSES = [14, 24];

/** Returns the message of a failed workflow task, unless the next attempt is likely to succeed. */
export function lastingFailure({ cause, failure }: FailedTask): string | undefined {
  const message = failure?.message ?? '';
  const isPassing = [TASK_FAILURE.interrupted, TASK_FAILURE.codeUnknown].some((start) => message.startsWith(start));
  return WORKER_CAUSES.includes(cause ?? 0) && !isPassing ? message : undefined;
}

/** Whether the run's code failed the workflow task, as opposed to storage, a codec or an old worker. */
export function isFaultOfCode(failed: FailedTask): boolean {
  const reason = lastingFailure(failed);
  return reason !== undefined && problemBesideCode('', reason) === undefined;
}

/** Says in a sentence where the code and the history differ. */
export function explainMisfit(reason: string): string {
  const { mismatch, message, isNondeterminism } = parseWorkflowTaskMessage(reason);
  if (mismatch) return `It calls the step '${mismatch.called}' where the run called '${mismatch.recorded}'.`;
  if (!isNondeterminism) return clip(message, 500);
  return `Its calls differ from those that the run made. Temporal reports: ${clip(message.replace(/^.*?TMPRL1100\] /s, ''), 400)}`;
}

/** Explains why a worker cannot advance a run, from the message of its failed workflow task. */
export function replayProblem(run: { id: string; type: string }, reason: string): Problem {
  const { message, isUnhandledRejection } = parseWorkflowTaskMessage(reason);
  if (message.startsWith(TASK_FAILURE.stuck)) {
    return stuckProblem(run.id, clip(message, 500).slice(TASK_FAILURE.stuck.length).trim());
  }
  return (
    problemBesideCode(run.type, reason) ?? {
      code: 'cannot_replay',
      message: `The code cannot continue this run. ${explainMisfit(reason)}`,
      fix: isUnhandledRejection
        ? 'Deploy code that awaits that promise as soon as it is made, as Promise.all does.'
        : "Deploy the code that the run started on, or guard the change with patched() from 'outlast/workflows'.",
    }
  );
}

function problemBesideCode(type: string, reason: string): Problem | undefined {
  const parsed = parseWorkflowTaskMessage(reason);
  const message = clip(parsed.message, 500);
  // The encoding that keeps such a worker from beginning a run has the marker's name in it too.
  if (reason.includes(REVISION_2)) return oldWorkersProblem();
  if (message.startsWith(TASK_FAILURE.codeMissing)) {
    return {
      code: 'code_missing',
      message,
      fix: "Give every worker the same OUTLAST_STORAGE, and restore the file that the worker's log names. Or start a worker with that version, which stores it again.",
    };
  }
  if (message.startsWith(TASK_FAILURE.valueMissing)) return storageProblem();
  if (message.startsWith(TASK_FAILURE.storageDown)) {
    return { code: 'storage_missing', message, fix: 'Bring the storage back, or correct OUTLAST_STORAGE.' };
  }
  if (message.startsWith(TASK_FAILURE.codec) || parsed.isUnknownEncoding) {
    return {
      code: 'cannot_replay',
      message: `The worker cannot read or write this run's values. ${message}`,
      fix: 'Give every client, server and worker the same payloadCodecs, and the keys that those need.',
    };
  }
  return parsed.isUnknownWorkflow ? unknownOperationProblem(type) : undefined;
}

export function unknownOperationProblem(type: string): Problem {
  return {
    code: 'unknown_operation',
    message: `The app has no operation named ${show(type)}.`,
    fix: 'Deploy code that exports it, and keep it there until its runs have finished.',
  };
}

/** An HTTP caller can read this message, so it names no path or bucket. The worker's log names them. */
export function storageProblem(): Problem {
  return {
    code: 'storage_missing',
    message: "A large value of this run is not in the worker's storage.",
    fix: 'Give every client, server and worker the same OUTLAST_STORAGE, or restore the value there.',
  };
}

export function oldWorkersProblem(): Problem {
  return {
    code: 'no_worker',
    message: 'The workers have an older version of Outlast than the one that began this run.',
    fix: 'Start a worker with the newer version.',
  };
}
