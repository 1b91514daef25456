/** Every rule about attempts, retries and crashes. It does no I/O. */
import { OutlastError } from '../../contract/errors.js';
import { MAX_CRASHES } from '../../contract/limits.js';
import { retryDelayMs, type StepPolicy } from '../../contract/options/step.js';
import { causeOf, toRunError } from '../../contract/temporal/failure.js';
import type { ItemOutcome, StepCall } from '../../contract/temporal/formats.js';
import { summarizeCause } from '../../contract/values/causes.js';
import { compact } from '../../common/compact.js';
import { allCrashesOf, crashesAllowed, crashesOf, type Ledger } from './attempt-record.js';
import type { Incident, NextItem, Outcome, Report } from './outcome.js';

/** Errors that keep a step from beginning, and are over once it can. */
const KEPT_FROM_BEGINNING: unknown[] = ['storage_missing', 'unknown_step'];

export interface Rules {
  name: string;
  policy: StepPolicy;
  batch?: StepCall['batch'];
}

export interface Decision {
  ledger: Ledger;
  next: Report | NextItem;
}

/** Returns the next ledger, and for the outcome of a try also what happens next. */
export function decide(ledger: Ledger, outcome: Outcome, rules: Rules): Decision;
export function decide(ledger: Ledger, incident: Incident, rules: Rules): Pick<Decision, 'ledger'>;
export function decide(
  ledger: Ledger,
  event: Outcome | Incident,
  rules: Rules,
): Pick<Decision, 'ledger'> & Partial<Decision> {
  const { name, policy, batch } = rules;
  switch (event.kind) {
    case 'checkpointed':
      return { ledger: withoutCrashes(ledger) };

    case 'prepared':
      return {
        ledger: KEPT_FROM_BEGINNING.includes(ledger.lastError?.code) ? { ...ledger, lastError: undefined } : ledger,
      };

    case 'redelivered': {
      const { temporalAttempt } = event;
      const skipped = temporalAttempt - ledger.temporalAttempt;
      // A lower number comes from a reset in Temporal.
      if (skipped < 0) return { ledger: { ...ledger, temporalAttempt, accounted: temporalAttempt - 1, idle: 0 } };
      return {
        ledger: { ...ledger, temporalAttempt, accounted: ledger.accounted + skipped, idle: ledger.idle + skipped },
      };
    }

    case 'returned':
      if (batch) return nextItem(ledger, { ok: true, value: event.value });
      return { ledger, next: { tell: 'complete', value: event.value } };

    case 'foundNothing':
      return {
        ledger: accountedFor({ ...afresh(ledger), pastCrashes: 0, clearedAt: undefined }, false),
        next: { tell: 'postpone', why: `The poll of "${name}" found nothing yet.`, inMs: event.againInMs },
      };

    case 'failed': {
      const { error } = event;
      const failed: Ledger = {
        ...ledger,
        failures: ledger.failures + 1,
        lastError: toRunError(error),
        leftRunning: ledger.leftRunning ?? event.leftRunning,
        // In a process of its own it may have failed for lack of something that only the worker has, so it goes back there.
        clearedAt: allCrashesOf(ledger) || undefined,
      };
      const mayBeTheProcess = event.displaced && error.code === 'step_failed' && error.retry !== false;
      const inMs = retryDelayMs(policy, failed.failures, error) ?? (mayBeTheProcess ? policy.initialMs : undefined);
      if (inMs === undefined) return giveUp(failed, error, rules);
      return { ledger: accountedFor(failed, true), next: { tell: 'retry', error, inMs } };
    }

    case 'crashed':
      if (crashesOf(ledger) + 1 >= crashesAllowed(policy))
        return giveUp(ledger, workerLost(rules, event.message), rules);
      return {
        ledger,
        next: { tell: 'retry', error: new OutlastError('worker_lost', event.message), inMs: policy.initialMs },
      };

    case 'outOfCrashes':
      return { ledger, next: { tell: 'fail', error: workerLost(rules) } };

    case 'notNow':
      return {
        ledger: accountedFor({ ...ledger, lastError: event.error ?? ledger.lastError }, false),
        next: { tell: 'postpone', why: event.why, inMs: event.againInMs },
      };

    case 'interrupted': {
      const { code, message } = event.reason;
      const noted = { ...ledger, leftRunning: ledger.leftRunning ?? event.leftRunning };
      if (code === 'canceled') return { ledger: noted, next: { tell: 'canceled', message } };
      // Left unaccounted, the attempt counts as a crash, and so a step that runs at most once is not run again.
      const next = policy.atMostOnce && event.began ? noted : accountedFor(noted, event.began);
      return { ledger: next, next: { tell: 'postpone', why: message, inMs: 1 } };
    }
  }
}

function giveUp(ledger: Ledger, error: OutlastError, { batch }: Rules): Decision {
  if (!batch?.collect) return { ledger, next: { tell: 'fail', error } };
  return nextItem(ledger, compact({ ok: false, error: toRunError(error), cause: summarizeCause(causeOf(error)) }));
}

function nextItem(ledger: Ledger, item: ItemOutcome): Decision {
  return { ledger: afresh(ledger), next: { tell: 'nothing', item } };
}

/** The next item of a batch, or the next look of a poll, has all its retries and crashes. */
function afresh(ledger: Ledger): Ledger {
  return { ...withoutCrashes(ledger), failures: 0, lastError: undefined };
}

function withoutCrashes(ledger: Ledger): Ledger {
  return { ...ledger, accounted: ledger.temporalAttempt - 1, pastCrashes: allCrashesOf(ledger) };
}

/** The attempt under way ends in a known way, and so is no crash. */
function accountedFor(ledger: Ledger, wasATry: boolean): Ledger {
  return { ...ledger, accounted: ledger.accounted + 1, idle: ledger.idle + Number(!wasATry) };
}

function workerLost({ name, policy }: Rules, lastWords = ''): OutlastError {
  const [what, fix] = policy.atMostOnce
    ? [
        'was interrupted, and with retry: false it is not run again. Its outcome is unknown',
        'Check whether it took effect.',
      ]
    : [
        `lost its process ${MAX_CRASHES} times with no new checkpoint`,
        'See whether it ends the process, runs out of memory or blocks the event loop.',
      ];
  return new OutlastError('worker_lost', `The step "${name}" ${what}. ${lastWords}`.trim(), { fix });
}
