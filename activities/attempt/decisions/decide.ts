/** Every rule about attempts, retries and crashes. It does no I/O. */
import { OutlastError } from '../../../contract/errors/outlast-error.js';
import { MAX_CRASHES } from '../../../contract/limits.js';
import { retryDelayMs, type StepPolicy } from '../../../contract/options/step.js';
import { causeOf, toRunError } from '../../../contract/temporal/failure.js';
import type { ItemOutcome, StepCall } from '../../../contract/temporal/formats.js';
import { summarizeCause } from '../../../contract/values/causes.js';
import { compact } from '../../../common/compact.js';
import { allCrashesOf, crashesAllowed, crashesOf, type AttemptRecord } from './attempt-record.js';
import type { AttemptEvent, NextItem, Outcome, Report } from './outcome.js';

/** Errors that prevent a step from starting. They are cleared once it can start. */
const START_BLOCKING_CODES: unknown[] = ['storage_missing', 'unknown_step'];

export interface Rules {
  name: string;
  policy: StepPolicy;
  batch?: StepCall['batch'];
}

export interface Decision {
  record: AttemptRecord;
  next: Report | NextItem;
}

/** Returns the updated record. For an `Outcome`, it also returns what happens next. */
export function decide(record: AttemptRecord, outcome: Outcome, rules: Rules): Decision;
export function decide(record: AttemptRecord, attemptEvent: AttemptEvent, rules: Rules): Pick<Decision, 'record'>;
export function decide(
  record: AttemptRecord,
  event: Outcome | AttemptEvent,
  rules: Rules,
): Pick<Decision, 'record'> & Partial<Decision> {
  const { name, policy, batch } = rules;
  switch (event.kind) {
    case 'checkpointed':
      return { record: withoutCrashes(record) };

    case 'prepared':
      return {
        record: START_BLOCKING_CODES.includes(record.lastError?.code) ? { ...record, lastError: undefined } : record,
      };

    case 'redelivered': {
      const { temporalAttempt } = event;
      const skipped = temporalAttempt - record.temporalAttempt;
      // A lower number comes from a reset in Temporal, or from an outage. The crashes that are below it still count.
      const [accounted, idle] = [Math.max(0, record.accounted + skipped), Math.max(0, record.idle + skipped)];
      return { record: { ...record, temporalAttempt, accounted, idle } };
    }

    case 'returned':
      // The item must not count as finished, and a map that was canceled has no use for its value.
      if (batch && event.cutShort) return { record, next: { tell: 'canceled', message: 'The map was canceled.' } };
      if (batch) return nextItem(record, { ok: true, value: event.value });
      return { record, next: { tell: 'complete', value: event.value } };

    case 'foundNothing':
      return {
        record: accountedFor({ ...withCountsReset(record), pastCrashes: 0, clearedAt: undefined }, false),
        next: { tell: 'postpone', why: `The poll of "${name}" found nothing yet.`, inMs: event.againInMs },
      };

    case 'failed': {
      const { error } = event;
      const failed: AttemptRecord = {
        ...record,
        failures: record.failures + 1,
        lastError: toRunError(error),
        leftRunning: record.leftRunning ?? event.leftRunning,
        // In a process of its own, the step may have lacked something that only the worker has, so it returns to the
        // worker.
        clearedAt: allCrashesOf(record) || undefined,
      };
      const mayBeTheProcess = event.displaced && error.code === 'step_failed' && error.retry !== false;
      const inMs = retryDelayMs(policy, failed.failures, error) ?? (mayBeTheProcess ? policy.initialMs : undefined);
      if (inMs === undefined) return giveUp(failed, error, rules);
      return { record: accountedFor(failed, true), next: { tell: 'retry', error, inMs } };
    }

    case 'crashed':
      if (crashesOf(record) + 1 >= crashesAllowed(policy))
        return giveUp(record, workerLost(rules, event.message), rules);
      return {
        record,
        next: { tell: 'retry', error: new OutlastError('worker_lost', event.message), inMs: policy.initialMs },
      };

    case 'outOfCrashes':
      return { record, next: { tell: 'fail', error: workerLost(rules) } };

    case 'notNow':
      return {
        record: accountedFor({ ...record, lastError: event.error ?? record.lastError }, false),
        next: { tell: 'postpone', why: event.why, inMs: event.againInMs },
      };

    case 'interrupted': {
      const { code, message } = event.reason;
      const noted = { ...record, leftRunning: record.leftRunning ?? event.leftRunning };
      if (code === 'canceled') return { record: noted, next: { tell: 'canceled', message } };
      // An attempt that is not accounted for counts as a crash, so a step that runs at most once is not run again.
      const next = policy.atMostOnce && event.began ? noted : accountedFor(noted, event.began);
      return { record: next, next: { tell: 'postpone', why: message, inMs: 1 } };
    }
  }
}

function giveUp(record: AttemptRecord, error: OutlastError, { batch }: Rules): Decision {
  if (!batch?.collect) return { record, next: { tell: 'fail', error } };
  return nextItem(record, compact({ ok: false, error: toRunError(error), cause: summarizeCause(causeOf(error)) }));
}

function nextItem(record: AttemptRecord, item: ItemOutcome): Decision {
  return { record: withCountsReset(record), next: { tell: 'nothing', item } };
}

/** Resets the retries and crashes, for the next item of a batch or the next call of a poll. */
function withCountsReset(record: AttemptRecord): AttemptRecord {
  return { ...withoutCrashes(record), failures: 0, lastError: undefined };
}

function withoutCrashes(record: AttemptRecord): AttemptRecord {
  return { ...record, accounted: record.temporalAttempt - 1, pastCrashes: allCrashesOf(record) };
}

/** Records that the current attempt ended in a known way, so that it does not count as a crash. */
function accountedFor(record: AttemptRecord, countsAsAttempt: boolean): AttemptRecord {
  return { ...record, accounted: record.accounted + 1, idle: record.idle + Number(!countsAsAttempt) };
}

function workerLost({ name, policy }: Rules, exitMessage = ''): OutlastError {
  const [what, fix] = policy.atMostOnce
    ? [
        'was interrupted, and with retry: false it is not run again. Its outcome is unknown',
        'Check whether it took effect.',
      ]
    : [
        `lost its process ${MAX_CRASHES} times with no new checkpoint`,
        'See whether it ends the process, runs out of memory or blocks the event loop.',
      ];
  return new OutlastError('worker_lost', `The step "${name}" ${what}. ${exitMessage}`.trim(), { fix });
}
