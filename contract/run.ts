import type { RunError } from './errors.js';
import type { Progress } from './progress.js';

/** Fixed for good: pollers end on exactly `succeeded`, `failed` and `canceled`. */
export type Status = 'queued' | 'running' | 'waiting' | 'canceling' | 'succeeded' | 'failed' | 'canceled';

/** A run's id: a plain string, whose type remembers the contract that it was started with. */
export type RunId<C = unknown> = string & { readonly '~contract'?: C };

/** A step that has been called and has not finished. */
export interface StepStatus {
  name: string;
  attempt: number;
  progress?: Progress;
  lastError?: RunError;
  nextAttemptAt?: string;
}

export interface Wait {
  /** Later releases may add kinds. */
  kind: 'signal' | 'callback' | 'sleep' | 'poll' | 'rate_limit';
  /** The signal's name, or the name of the step that is polled or that waits for its rate limit. */
  name?: string;
  until?: string;
}

/** Why a run is not moving. It ends by itself once the cause is removed. */
export interface Problem {
  /** Later releases may add codes. */
  code:
    | 'no_worker'
    | 'cannot_replay'
    | 'unknown_operation'
    | 'storage_missing'
    | 'operation_stuck'
    | 'deadlock'
    | 'paused_in_temporal';
  message: string;
  fix?: string;
}

export interface Links {
  self: string;
  result: string;
  events: string;
  cancel: string;
  /** The run in the Temporal UI. */
  history?: string;
}

/** One execution of an operation. Members that do not apply are left out, and times are ISO text. */
export interface Run<Result = unknown, C = unknown> {
  id: RunId<C>;
  operation: string;
  status: Status;
  createdAt: string;
  finishedAt?: string;
  /** The run's own progress, else its step's. */
  progress?: Progress;
  steps?: StepStatus[];
  waitingFor?: Wait[];
  /** Under `concurrency`. Approximate; 1 is next. */
  queuePosition?: number;
  problem?: Problem;
  /** Left out when it is over 256 KiB; `result(id)` always gives it. */
  result?: Result;
  /** Of a failed or canceled run. */
  error?: RunError;
  rollbackErrors?: RunError[];
  supersededBy?: string;
  retryOf?: string;
  parentId?: string;
  caller?: string;
  /** Only over HTTP. */
  links?: Links;
}

export function isFinished(run: Pick<Run, 'status'>): boolean {
  return run.status === 'succeeded' || run.status === 'failed' || run.status === 'canceled';
}
