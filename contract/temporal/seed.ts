/**
 * A seed is what a failed run passes to the run that resumes it. It is kept in storage, and the histories of unfinished
 * runs refer to it, so a field may be added, but never renamed, removed or given another meaning.
 */
import { RawValue } from '@temporalio/common';
import { OutlastError, type RunError } from '../errors/outlast-error.js';
import { digestOfJson } from '../values/digest.js';
import type { Envelope, FORMAT, SavedRef, StepCall } from './formats.js';
import { NOT_FOR_FIRST_RELEASE } from './payload-converter.js';

/** A value, or its place in one of the seed's pages. */
export type Kept = { value: unknown } | { page: number; index: number };

/** What a call is matched by. Equal calls are matched in the order that they were made. */
export interface CallKey {
  kind: 'step' | 'child' | 'sleep' | 'timeout' | 'question';
  /** The step, the operation, how long a sleep is, what a timeout belongs to, or what a question asks. */
  name: string;
  digest?: string;
}

/** `began` and `ended` are positions in the histories of the failed run and of those that it resumed, end to end. */
export interface PastCall<Value = Kept> extends CallKey {
  /** The number from which its idempotency keys, or a child's id, are made. */
  nth: number;
  /** For a map's batch, the index of its first item, and how many it was sent. */
  offset?: number;
  length?: number;
  began: number;
  ended?: number;
  /** It is set if the call finished. */
  result?: Value;
  /** It is set if the call failed. A call with neither was aborted. */
  error?: PastError;
  /** The call did not finish, but some of its items or steps did. */
  partial?: true;
  /** Where an unfinished call continues: a `SavedRef` for a step, and a `Restart` for a child. */
  from?: Value;
  /** Why an unfinished child cannot be resumed. */
  refusal?: string;
}

export interface PastError extends RunError, Pick<OutlastError, 'retry' | 'retryAfter'> {
  /** What `summarizeCause` returns. */
  cause?: unknown;
}

export interface PastSignal<Value = Kept> {
  name: string;
  /** Its position, as in `PastCall`. */
  at: number;
  /** The list of its arguments. */
  args: Value;
}

export interface Seed<Value = Kept> {
  v: typeof FORMAT;
  /** The id of the failed run. */
  of: string;
  /** The build id of the code that made its calls, unless that is unknown or there were several. */
  buildId?: string;
  /** The position of its last event. */
  length: number;
  /** In the order that they began. */
  calls: PastCall<Value>[];
  /** In the order that they arrived. They include the bodies of callbacks. */
  signals: PastSignal<Value>[];
  /** The URLs of the callbacks whose waits are over, by number. One from an earlier generation may be unknown. */
  callbackUrls: Record<number, string | null>;
  /** The keys in storage of lists of values. */
  pages: string[];
}

/** How the worker that begins a resumed run differs from the one on which the run failed. */
export interface CodeChange {
  /** The steps that the failed run called, and that the app no longer has. */
  missingSteps: string[];
}

/** What the built-in step `readSeed` returns for a seed. */
export interface OpenedSeed extends Seed {
  /** It is absent if the operation's code is the same. */
  change?: CodeChange;
}

/** What a run that resumes another is started with. */
export interface Restart {
  input: unknown;
  envelope: Pick<Envelope, 'keyBase' | 'seed' | 'carried'>;
}

/** What a call takes over from the failed run's call. */
export interface Continued<From extends SavedRef | Restart> {
  nth?: number;
  from?: From;
}

const CACHED_PAGES = 2;

/** Returns a function that reads a seed's values. It holds only the newest pages, since values are read in order. */
export function valueReader(keys: string[], load: (key: string) => Promise<unknown>): (kept: Kept) => Promise<unknown> {
  const pages = new Map<number, Promise<unknown>>();
  return async (kept) => {
    if ('value' in kept) return kept.value;
    const page = pages.get(kept.page) ?? load(keys[kept.page] ?? '');
    const [oldest = 0] = pages.set(kept.page, page).keys();
    if (pages.size > CACHED_PAGES) pages.delete(oldest);
    return ((await page) as unknown[])[kept.index];
  };
}

export function stepDigest(json: unknown, { batch, pollEveryMs }: Pick<StepCall, 'batch' | 'pollEveryMs'>): string {
  return digestOfJson([json, batch?.offset, batch?.collect, pollEveryMs !== undefined]);
}

/** Whether running the call again from its start would repeat finished work. */
export function holdsWork({ kind, result, partial }: PastCall<unknown>): boolean {
  return isStepOrChild({ kind }) && (result !== undefined || partial === true);
}

export function isStepOrChild({ kind }: Pick<CallKey, 'kind'>): boolean {
  return kind === 'step' || kind === 'child';
}

export type TimerName = Pick<PastCall, 'name' | 'nth'> & { kind: 'sleep' | 'timeout' };

/** A timer's event says only how long it is, so its summary says which sleep or timeout it is. */
export function timerSummary({ kind, name, nth }: TimerName): string {
  return `${kind} ${nth}: ${name}`;
}

export function timerNameIn(summary: unknown): TimerName | undefined {
  const [, kind, nth, name = ''] = /^(sleep|timeout) (\d+): (.*)$/.exec(String(summary)) ?? [];
  return kind ? { kind: kind as TimerName['kind'], name, nth: Number(nth) } : undefined;
}

/** A run's further arguments. A worker of the first release would ignore a seed, so it is given one that it cannot read. */
export function seedGuard({ seed }: Envelope): RawValue[] {
  const encoding = new TextEncoder().encode(NOT_FOR_FIRST_RELEASE);
  return seed === undefined ? [] : [RawValue.fromPayload({ metadata: { encoding } })];
}

/** `why` is one or more whole sentences. */
export function cannotResume(runId: string, why: string): OutlastError {
  return new OutlastError('cannot_resume', `The run "${runId}" cannot be resumed. ${why}`, {
    fix: 'Retry it without "resume", which runs the operation again from its start.',
    retry: false,
  });
}
