import type { RunError } from './errors/outlast-error.js';
import type { Progress } from './progress.js';

/**
 * The status of a run. The list will never change, so a poller can stop at exactly `succeeded`, `failed` and
 * `canceled`.
 */
export type Status = 'queued' | 'running' | 'waiting' | 'canceling' | 'succeeded' | 'failed' | 'canceled';

/** A run's id. It is a plain string, whose type records the run's contract, so that results and signals are typed. */
export type RunId<C = unknown> = string & { readonly '~contract'?: C };

/** A step that has been called and has not finished. */
export interface StepStatus {
  /** The step's name. */
  name: string;
  /** The number of the attempt, counted from 1. */
  attempt: number;
  /** What the step last reported with `ctx.progress`. */
  progress?: Progress;
  /** The most recent error, if an attempt has failed. */
  lastError?: RunError;
  /** When the step will be retried, as an ISO 8601 string. */
  nextAttemptAt?: string;
  /** The step has run out of attempts, and waits for `client.resume`. */
  paused?: true;
  /** For a paused step of a child or a later descendant, the id of that run. */
  runId?: string;
}

/** Something that a run is waiting for. */
export interface Wait {
  /** The kind of wait. Later releases may add kinds. */
  kind: 'signal' | 'callback' | 'sleep' | 'poll' | 'rate_limit' | 'resume';
  /** The name of the signal, or of the step that is polled, is paused or waits for its rate limit. */
  name?: string;
  /** When the wait ends or times out, as an ISO 8601 string. */
  until?: string;
  /** The id of the question, if the wait is a `run.ask`. Pass it as `to` when you send the answer. */
  id?: string;
  /** What `run.ask` was given to show with the question. */
  request?: unknown;
}

/** A `run.ask` that has no answer yet. */
export interface Question extends Wait {
  /** A question is a wait for a signal. */
  kind: 'signal';
  /** The name of the signal that answers it. */
  name: string;
  /** Pass it as `to` when you send the answer. No other question has this id. */
  id: string;
}

/** Why a run is not making progress. The problem clears by itself once its cause is removed. */
export interface Problem {
  /** The kind of problem. Later releases may add codes. */
  code:
    | 'no_worker'
    | 'cannot_replay'
    | 'code_missing'
    | 'unknown_operation'
    | 'storage_missing'
    | 'operation_stuck'
    | 'deadlock'
    | 'paused_in_temporal';
  /** What is wrong, for people to read. */
  message: string;
  /** What to do about it. */
  fix?: string;
}

/** The URLs of a run in the HTTP API. */
export interface Links {
  /** GET it to read the run. */
  self: string;
  /** GET it to read the run's result. */
  result: string;
  /** GET it to follow the run as server-sent events. */
  events: string;
  /** GET it to read the run's output stream, as server-sent events or JSON lines. Only an older server leaves it out. */
  stream?: string;
  /** POST to it to cancel the run. */
  cancel: string;
  /** The run's page in the Temporal UI. */
  history?: string;
}

/** One execution of an operation or a task. Fields that do not apply are left out. */
export interface Run<Result = unknown, C = unknown> {
  /** The id to pass to the client's methods. */
  id: RunId<C>;
  /** The name of the operation or task. */
  operation: string;
  /** The run's status. `isFinished(run)` tells whether it is final. */
  status: Status;
  /** When the run was accepted, as an ISO 8601 string. */
  createdAt: string;
  /** When the run begins or was due to begin, as an ISO 8601 string, if its start had a `startAt` or a `delay`. */
  startAt?: string;
  /** The run's priority, from 1 to 5, if its start, its contract or its parent set one. */
  priority?: number;
  /** When the run ended, as an ISO 8601 string. */
  finishedAt?: string;
  /** What the operation reported with `run.progress`, or else the progress of its step. */
  progress?: Progress;
  /** The steps that have been called and have not finished. */
  steps?: StepStatus[];
  /**
   * The signals, callbacks, sleeps, polls, rate limits and resumes that the run is waiting for, up to ten.
   * `client.questions(id)` lists every open question.
   */
  waitingFor?: Wait[];
  /** The run's approximate position in the queue of its `concurrency` limit. The run at 1 is next. */
  queuePosition?: number;
  /** Why the run is not making progress, if something is wrong. */
  problem?: Problem;
  /**
   * The result of a run that succeeded. It is left out if it is over 256 KiB; `client.result(id)` always returns it.
   */
  result?: Result;
  /** Why the run failed or was canceled. */
  error?: RunError;
  /** The errors of rollbacks that failed and of steps that did not stop in time. The run may not be fully undone. */
  rollbackErrors?: RunError[];
  /** The id of the newer run that replaced this one, under `singleton` or `debounce`. */
  supersededBy?: string;
  /** The id of the run that this one retries, if `client.retry` started it. */
  retryOf?: string;
  /** The id of the run that started this one with `run.call` or `run.map`. */
  parentId?: string;
  /** Who started the run, as the HTTP API's authentication identified them. */
  caller?: string;
  /** The tags of its start and its contract, and those that it inherited. */
  tags?: string[];
  /** The run's URLs. Only a run that was read over HTTP has them. */
  links?: Links;
}

/**
 * Returns whether the run has ended: it succeeded, failed or was canceled.
 *
 * @example
 * if (isFinished(await client.get(id))) clearInterval(timer);
 */
export function isFinished(run: Pick<Run, 'status'>): boolean {
  return run.status === 'succeeded' || run.status === 'failed' || run.status === 'canceled';
}

/** Whether the run waits for its start time. */
export function isDelayed({ status, startAt }: Pick<Run, 'status' | 'startAt'>, nowMs: number): boolean {
  return status === 'queued' && startAt !== undefined && Date.parse(startAt) > nowMs;
}

/** The time from which the run's duration counts. It leaves out a wait for a start time, unless the run ended in it. */
export function beganMsOf({ createdAt, startAt = createdAt, finishedAt = startAt }: Run): number {
  return Date.parse(finishedAt < startAt ? createdAt : startAt);
}

/**
 * Returns whether a step with `onFailure: 'pause'` has run out of attempts, so that the run needs `client.resume`.
 *
 * @example
 * for await (const run of client.watch(id)) if (isPaused(run)) await notifyOperator(run);
 */
export function isPaused(run: Pick<Run, 'waitingFor'>): boolean {
  return run.waitingFor?.some(({ kind }) => kind === 'resume') ?? false;
}
