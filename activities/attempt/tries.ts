import { setImmediate as nextTurn } from 'node:timers/promises';
import { OutlastError } from '../../contract/errors.js';
import { MAX_CRASHES, MAX_VALUE_BYTES } from '../../contract/limits.js';
import { retryDelayMs } from '../../contract/options/step.js';
import { progressMeter } from '../../contract/progress.js';
import { postponed, toFailure, toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { ItemOutcome } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { pack, unpack } from '../../contract/values/json.js';
import { abortable } from '../../contract/waiting/abort.js';
import { type Attempt, invoke, type Reporting } from './invoke.js';
import { Lease } from './lease.js';
import type { Ledger } from './ledger.js';
import type { Pulse } from './pulse.js';

/** A batch gives other steps and their heartbeats a turn this often. */
const BATCH_TURN_MS = 20;

/** The process of an isolated step has died. That is a crash, and uses up no attempt. */
export class StepCrash extends Error {}

export interface Tracked extends Attempt {
  ledger: Ledger;
  pulse: Pulse;
  /** Whether the step's code has been called. */
  began?: boolean;
}

/** Gives the step's result, or throws the failure that tells Temporal whether and when to try again. */
export async function runTries(attempt: Tracked, argument: unknown): Promise<unknown> {
  const { call, ledger, step } = attempt;
  if (isLost(attempt, ledger.crashes)) throw toFailure(workerLost(attempt));
  if (call.batch) return runBatch(attempt, argument as unknown[], call.batch);

  const outcome = await tryOnce(attempt, argument);
  if (outcome instanceof OutlastError) throw toFailure(outcome);
  if (outcome.value !== undefined || call.pollEveryMs === undefined) return outcome.value;
  ledger.forgetFailures();
  ledger.postpone(false);
  throw postponed(`The poll of "${step.name}" found nothing yet.`, call.pollEveryMs);
}

async function runBatch(
  attempt: Tracked,
  items: unknown[],
  { offset, collect }: { offset: number; collect: boolean },
): Promise<ItemOutcome[]> {
  const { ledger, pulse, signal } = attempt;
  const outcomes = ledger.saved.outcomes ?? [];
  for (let turnMs = Date.now(); outcomes.length < items.length;) {
    signal.throwIfAborted();
    const outcome = await tryOnce(attempt, items[outcomes.length], offset + outcomes.length);
    if (!(outcome instanceof OutlastError)) outcomes.push({ ok: true, value: outcome.value });
    else if (collect) outcomes.push({ ok: false, error: toRunError(outcome) });
    else throw toFailure(outcome);
    ledger.forgetFailures();
    ledger.save({ outcomes });
    pulse.beatIfDue();
    if (Date.now() - turnMs > BATCH_TURN_MS) turnMs = await nextTurn().then(Date.now);
  }
  return outcomes;
}

/** Gives the value, or the error that is final. If there is to be another attempt, it throws. */
async function tryOnce(attempt: Tracked, argument: unknown, item?: number): Promise<{ value: unknown } | OutlastError> {
  const { step, ledger, pulse, signal, log } = attempt;
  const awayMs = step.room?.turnAway(ledger.wasPostponed && !attempt.began);
  if (awayMs !== undefined) {
    ledger.postpone(false);
    throw postponed(`"${step.name}" waits for its rate limit.`, awayMs);
  }
  const resumed = ledger.saved.checkpoint;
  const meter = progressMeter();
  // An attempt that was given up on may still be running, and must no longer report.
  let current = true;
  try {
    const value = await invokeAtTurn(
      attempt,
      argument,
      {
        attempt: item === undefined ? ledger.attempt : ledger.failures + ledger.crashes + 1,
        resumeFrom: <Value>() => (resumed && unpack(structuredClone(resumed))) as Value | undefined,
        progress(update) {
          if (!current) return;
          ledger.progress = meter(update, Date.now());
          pulse.beatIfDue();
        },
        checkpoint(value) {
          if (!current) return;
          const checkpoint = pack(value);
          budgeted(checkpoint.json, MAX_VALUE_BYTES, 'A checkpoint');
          if (!sameCheckpoint(ledger.saved.checkpoint, checkpoint, ledger))
            ledger.save({ ...ledger.saved, checkpoint });
          pulse.beatIfDue();
        },
      },
      item,
    );
    // Code that returns early on an abort has not done its work. Only a run that is canceling can use what it gives.
    if (signal.aborted && (signal.reason as OutlastError).code !== 'canceled') throw signal.reason;
    return { value };
  } catch (thrown) {
    signal.throwIfAborted();
    if (thrown instanceof StepCrash) {
      log.error(thrown.message);
      if (isLost(attempt, ledger.crashes + 1)) return workerLost(attempt, thrown.message);
      throw toFailure(new OutlastError('worker_lost', thrown.message), step.policy.initialMs);
    }
    const error = toOutlastError(thrown, 'step_failed');
    const retryInMs = retryDelayMs(step.policy, ledger.failures + 1, error);
    logFailure(attempt, error, retryInMs, item);
    if (retryInMs === undefined) return error;
    ledger.fail(toRunError(error));
    throw toFailure(error, retryInMs);
  } finally {
    current = false;
  }
}

async function invokeAtTurn(
  attempt: Tracked,
  argument: unknown,
  reporting: Reporting,
  item?: number,
): Promise<unknown> {
  const { step, runner, pulse, signal } = attempt;
  const begin = (): Promise<unknown> => {
    attempt.began = true;
    return invoke(attempt, argument, reporting, item);
  };
  // A batch that is under way goes on through an outage, like any other step.
  const lease = attempt.began ? undefined : new Lease(pulse, signal);
  if (step.room) return step.room.atTurn(signal, () => runner.warmUp?.(), begin, lease);
  if (runner.warmUp) await abortable(runner.warmUp(), signal);
  await lease?.cover();
  return begin();
}

/** A step that saves the same checkpoint before each crash is getting nowhere, and must still run out of crashes. */
function sameCheckpoint(before: unknown, after: unknown, ledger: Ledger): boolean {
  return ledger.crashes > 0 && JSON.stringify(before) === JSON.stringify(after);
}

export function logFailure({ log }: Attempt, error: OutlastError, retryInMs?: number, item?: number): void {
  const next = retryInMs === undefined ? 'The step failed' : 'An attempt failed';
  log.warn(`${next}: ${error.message}`, { code: error.code, retryInMs, item, error: error.cause ?? error });
}

function isLost({ step }: Attempt, crashes: number): boolean {
  return crashes >= (step.policy.atMostOnce ? 1 : MAX_CRASHES);
}

function workerLost({ step }: Attempt, lastWords = ''): OutlastError {
  const [what, fix] = step.policy.atMostOnce
    ? [
        'was interrupted, and with retry: false it is not run again. Its outcome is unknown',
        'Check whether it took effect.',
      ]
    : [
        `lost its process ${MAX_CRASHES} times with no new checkpoint`,
        'See whether it runs out of memory or blocks the event loop.',
      ];
  return new OutlastError('worker_lost', `The step "${step.name}" ${what}. ${lastWords}`.trim(), { fix });
}
