import { createHash } from 'node:crypto';
import { appendFileSync, readFileSync } from 'node:fs';
import type { Run, StreamEvent } from 'outlast';
import type { Edition } from './app/terms.js';

/** What a caller means to do, and what may come of it. */
export interface Job {
  is: 'job';
  job: number;
  kind: string;
  /** `succeeded`, or the codes with which it may end or be refused. */
  outcomes: string[];
  /** What it gives if it succeeds, as `digest` writes it. */
  value: string;
  /** In place of `value`, if that depends on the code that it ends on. */
  valueByEdition?: Record<Edition, string>;
  /** What its result's `received` must be. */
  signals?: number[];
  /** The id of the failed run that it resumes. */
  resumes?: string;
  webhook?: boolean;
  /** Its start has this delay. */
  delayMs?: number;
  /** Its start has this priority, unless it resumes a run that had. */
  priority?: number;
  /** No more than `limit` runs of this key may work at once. */
  lane?: { key: string; limit: number };
  debounce?: { key: string; quietMs: number };
}

/** What a caller got for one request. */
export interface Answer {
  is: 'answer';
  job: number;
  ask:
    | 'upload'
    | 'start'
    | 'status'
    | 'result'
    | 'download'
    | 'list'
    | 'signal'
    | 'callback'
    | 'cancel'
    | 'resume'
    | 'review';
  /** A server's name, or `temporal`. */
  via: string;
  sentMs: number;
  atMs: number;
  /** The HTTP status, or 0 if none came. */
  http: number;
  error?: string;
  run?: Omit<Run, 'result' | 'links'> & { result?: string };
  rows?: Pick<Run, 'id' | 'status'>[];
  value?: string;
}

/** One running of a step's code. `label` names the call within its run. */
export interface Begin {
  is: 'begin';
  try: string;
  run: string;
  label: string;
  step: string;
  idempotencyKey: string;
  attempt: number;
  /** The worker's. */
  pid: number;
  /** Of the worker's child, if the step runs in one. */
  childPid?: number;
  atMs: number;
  resumedFrom?: number;
  /** The items that its checkpoint covers. */
  kept?: string[];
}

export interface End {
  is: 'end';
  try: string;
  /** `exited` is logged just before the step calls `process.exit`. */
  how: 'returned' | 'threw' | 'aborted' | 'exited';
  /** The message with which it was aborted. */
  reason?: string;
  atMs: number;
}

/** The end of a worker or a server, unless the round killed it or it stopped as asked. */
export interface Exited {
  is: 'exited';
  name: string;
  pid: number;
  /** Its exit code, or the signal that ended it. */
  how: number | string;
  atMs: number;
}

/** A call's end, as its run's history has it. */
export interface Recorded {
  is: 'recorded';
  run: string;
  label: string;
  how: 'completed' | 'failed' | 'canceled' | 'timedOut';
  atMs: number;
  /** The calls of one batch of a map share it. */
  eventId: number;
  /** Of the worker that had the last attempt. */
  pid?: number;
  /** It is in the result of a local step. Those also bring a failed run's results to the run that resumes it. */
  isLocal?: boolean;
  /** It is in a batch whose reply says that its worker is metered. */
  isMetered?: boolean;
  /** The attempt that the result names. */
  try?: string;
}

/** An item that a batch of a map left for a later one. */
export interface Returned extends Pick<Recorded, 'run' | 'label' | 'eventId'> {
  is: 'returned';
}

/** The workflow code that a history names from some workflow task on. */
export interface Turn {
  /** The version that the run was on. */
  version: string;
  /** The version that the worker was deployed with. */
  deployed: string;
  /** The worker's. */
  pid: number;
  atMs: number;
}

/** One generation of a run, as Temporal's own client reads it. */
export interface Execution {
  is: 'execution';
  run: string;
  status: string;
  startedMs: number;
  /** The time of its last event. */
  endedMs: number;
  /** Absent if it is large. */
  result?: string;
  /** If it was canceled: the calls that it made once a worker had been given the cancel. */
  calledAfterCancel?: string[];
  /** Whether an earlier generation started it. */
  isContinuation?: boolean;
  children?: string[];
  /** The priority with which Temporal dispatches its tasks. */
  priority?: number;
  /** One for each workflow task that recorded something. */
  turns?: Turn[];
  /** The messages of its failed workflow tasks. */
  failedTasks?: string[];
}

/** All that one reader got of a run's stream. */
export interface Reading {
  is: 'reading';
  run: string;
  /** A live reader begins when the run starts, and a late one when the round is over. */
  when: 'live' | 'late';
  events: StreamEvent<string>[];
  /** How often it continued with `after`. */
  reconnections: number;
  /** The status of its last response, or 0 if no response came to an end. */
  http: number;
}

export type FaultKind =
  'kill worker' | 'kill server' | 'kill Temporal' | 'freeze worker' | 'cut' | 'no workers' | 'deploy' | 'rollback';

export type Entry =
  | Job
  | Answer
  | Begin
  | End
  | Exited
  | Recorded
  | Returned
  | Execution
  | Reading
  | { is: 'emit'; try: string; item: string }
  | { is: 'checkpoint'; try: string; done: number; atMs: number }
  | { is: 'fault'; kind: FaultKind; target: string; fromMs: number; atMs: number }
  | { is: 'worker'; name: string; pid: number; edition: Edition }
  | { is: 'killed'; pid: number; atMs: number }
  | { is: 'childEnded'; pid: number; atMs: number }
  | { is: 'webhook'; job: number; id: string; body: string; signed: boolean; run: string; type: string; http: number };

/** Every process of a round appends to one file. A line is one write, so SIGKILL neither tears nor loses it. */
export function note(entry: Entry): void {
  appendFileSync(process.env.CHAOS_LOG!, `${JSON.stringify(entry)}\n`);
}

export function readLog(path: string): Entry[] {
  const lines = readFileSync(path, 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line) as Entry);
}

/** A value as short text, for comparing. */
export function digest(value: unknown): string {
  const text = JSON.stringify(value ?? null);
  return text.length <= 200 ? text : createHash('sha256').update(text).digest('hex');
}
