import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Context } from '@temporalio/activity';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { MAX_VALUE_BYTES } from '../../contract/limits.js';
import { progressMeter } from '../../contract/progress.js';
import type { StepNotes } from '../../contract/temporal/failure.js';
import type { Heartbeat, RateLimitWait, StepCall } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { isOfFirstRelease, savedIn } from '../../contract/temporal/step-call.js';
import { compact } from '../../common/compact.js';
import type { Snapshot } from '../../contract/values/pack.js';
import { unpack } from '../../contract/values/unpack.js';
import { abortable, settlesWithin } from '../../common/abort.js';
import { storeValue, waitingStepName } from '../../storage/saved.js';
import { AttemptOutput } from '../stream/output.js';
import { BatchMeter, failRestOfUnit } from './batch-meter.js';
import { type Decision, decide, type Rules } from './decisions/decide.js';
import { Heartbeater } from './heartbeats/heartbeater.js';
import { runIdOf } from './host.js';
import { Lease } from './heartbeats/lease.js';
import {
  allCrashesOf,
  attemptOf,
  crashesAllowed,
  crashesOf,
  type AttemptRecord,
  toHeartbeat,
} from './decisions/attempt-record.js';
import type { AttemptEvent, Outcome, Report } from './decisions/outcome.js';
import { reservationFor, reservedTurnMs } from './metered-turns.js';
import { pauseNote } from './pause-note.js';
import { prepare } from './prepare.js';
import type { Postponement } from './rate-limiter.js';
import { logOutcome } from './report.js';
import { SavedState } from './heartbeats/saved-state.js';
import { type Attempt, tryStep } from './try-step.js';

/** A batch yields to other steps and their heartbeats this often. */
const BATCH_TURN_MS = 20;
/** A storage that is down must not delay a retry for long. */
const KEEP_SAVED_MS = 2000;

/**
 * Makes the calls of a step's code within one attempt: one for an ordinary step, and one for each item of a batch. It
 * holds the `AttemptRecord`.
 */
export class Tries {
  readonly heartbeater: Heartbeater;
  readonly output: AttemptOutput;
  private readonly saved: SavedState;
  private readonly rules: Rules;
  private readonly queuedMs: number;
  private began = false;
  private ended = false;
  private cutShort?: true;

  constructor(
    context: Context,
    private readonly attempt: Attempt,
    private record: AttemptRecord,
  ) {
    const { step, call, info, host, log, runner } = attempt;
    this.output = new AttemptOutput(attempt, {
      sinceMs: info.currentAttemptScheduledTimestampMs,
      mayHaveRival: allCrashesOf(record) > 0 || call.mayRepeat === true,
      announce: () => {
        saved.setEmitted(saved.emitted ?? 0);
        return this.heartbeater.announceOutput(attempt.signal);
      },
    });
    const written = (): Promise<void> | undefined => this.output.written();
    const options = { host, log, runId: runIdOf(info), whole: isOfFirstRelease(call), written };
    const from = savedIn(info.heartbeatDetails as Heartbeat | undefined) ?? call.from;
    const saved: SavedState = (this.saved = new SavedState(from, options));
    const isBlameless = (): boolean => !this.ended && runner.isIsolated === true && !step.policy.atMostOnce;
    const counts = (): Heartbeat => toHeartbeat(this.record, isBlameless());
    this.heartbeater = new Heartbeater(context, { call, host, saved, counts });
    this.queuedMs = Date.now() - info.currentAttemptScheduledTimestampMs;
    this.rules = { name: step.name, policy: step.policy, batch: call.batch };
  }

  get notes(): StepNotes {
    const progress = this.attempt.call.batch ? undefined : this.heartbeater.progress;
    return compact({ progress, leftRunning: this.record.leftRunning, cutShort: this.cutShort });
  }

  /** The notes of a step that has not finished its work. They include what it has saved. */
  async lastNotes(report: Report): Promise<StepNotes> {
    const saved = isOfFirstRelease(this.attempt.call) ? undefined : await this.saved.newest();
    return compact({ ...this.notes, saved, ...pauseNote(this.attempt, report, attemptOf(this.record)) });
  }

  /**
   * Temporal forgets the heartbeat of a step that is canceled before its next attempt, as happens when another step fails
   * the run. So a copy goes to storage, for a run that resumes this one.
   */
  async keepSaved(): Promise<void> {
    const { call, info, host } = this.attempt;
    const saved = this.saved.hasGrown && !isOfFirstRelease(call) && (await this.saved.newest());
    if (!saved) return;
    const name = waitingStepName(info.workflowExecution?.runId ?? '', info.activityId);
    await settlesWithin(storeValue(host, runIdOf(info), saved, name), KEEP_SAVED_MS);
  }

  /** From now on, the calls count as part of this attempt. */
  continueAs(context: Context): void {
    this.note({ kind: 'redelivered', temporalAttempt: context.info.attempt });
    this.heartbeater.context = context;
  }

  async run(stored: unknown): Promise<Report> {
    const { call, step, runner } = this.attempt;
    // The heartbeat is sent at once, because a step that kills workers may be about to kill this one.
    if (runner.isIsolated && !step.policy.isolate) this.heartbeater.beat();
    const prepared = await prepare(this.attempt, () => this.restore(), stored);
    if ('kind' in prepared) return this.settle(prepared) as Report;
    this.note({ kind: 'prepared' });
    if (call.batch) return this.runBatch(prepared.argument as unknown[], call.batch);
    return this.outOfCrashes() ?? ((await this.settleStored(await this.tryAtTurn(prepared.argument), true)) as Report);
  }

  private outOfCrashes(): Report | undefined {
    const isOut = crashesOf(this.record) >= crashesAllowed(this.attempt.step.policy);
    return isOut ? (this.settle({ kind: 'outOfCrashes' }) as Report) : undefined;
  }

  private async runBatch(items: unknown[], { offset, collect, unit }: NonNullable<StepCall['batch']>): Promise<Report> {
    const { call, step, info, host } = this.attempt;
    const { outcomes, emitted } = this.saved;
    const isRepeat = info.attempt > 1 || call.from !== undefined || call.mayRepeat === true;
    const meter =
      unit === undefined ? undefined : new BatchMeter(outcomes, { items, unit, policy: step.policy, isRepeat });
    const notes = { mayRepeat: emitted !== undefined || call.mayRepeat, meteredMs: host.meter?.intervalMs };
    const complete = (): Report => ({ tell: 'complete', value: meter?.reply(notes) ?? outcomes });

    const lost = this.outOfCrashes();
    if (lost) {
      if (lost.tell !== 'fail' || !collect || unit === undefined) return lost;
      // A repeated attempt stops after one unit, so the other units are not to blame.
      failRestOfUnit(outcomes, unit, items.length, lost.error);
      return complete();
    }
    for (let turnMs = Date.now(); outcomes.length < items.length;) {
      if (meter?.isFull()) return (await this.storeOutput(true)) ?? complete();
      const item = offset + outcomes.length;
      const outcome = await this.tryAtTurn(items[outcomes.length], item);
      const mayBeLast =
        outcome.kind !== 'returned' || outcome.cutShort === true || outcomes.length + 1 === items.length;
      const next = await this.settleStored(outcome, mayBeLast, item);
      if (next.tell !== 'nothing') return next;
      // A worker of the first release would pass the cause to the operation as a field, and so expose it to callers.
      const hidesCause = !next.item.ok && isOfFirstRelease(call);
      this.saved.addOutcome(hidesCause ? compact({ ...next.item, cause: undefined }) : next.item);
      this.heartbeater.beatIfDue();
      if (Date.now() - turnMs > BATCH_TURN_MS) turnMs = await nextTurn().then(Date.now);
    }
    return complete();
  }

  private async restore(): Promise<void> {
    const { saved, heartbeater, output } = this;
    await saved.restore();
    if (heartbeater.hasEmitted) saved.setEmitted(saved.emitted ?? 0);
    if (saved.emitted !== undefined || this.attempt.call.mayRepeat) await output.recall();
  }

  /** Returns how the attempt ends if any of what it emitted is lost. That ends the whole attempt, even in a batch. */
  private async storeOutput(mayBeLast: boolean, item?: number): Promise<Report | undefined> {
    const loss = await this.output.settle(mayBeLast);
    return loss && (this.settle(loss, item, { ...this.rules, batch: undefined }) as Report);
  }

  /** Settles an outcome once what the call emitted is stored. */
  private async settleStored(outcome: Outcome, mayBeLast: boolean, item?: number): Promise<Decision['next']> {
    const { output, saved } = this;
    const lost = output.isUsed ? await this.storeOutput(mayBeLast, item) : undefined;
    if (lost) return lost;
    // The next call of a poll does not repeat this one, so it withdraws nothing.
    if (outcome.kind === 'foundNothing' && output.isUsed) saved.setEmitted(output.count);
    return this.settle(outcome, item);
  }

  private note(attemptEvent: AttemptEvent): void {
    this.record = decide(this.record, attemptEvent, this.rules).record;
  }

  private settle(outcome: Outcome, item?: number, rules = this.rules): Decision['next'] {
    if (outcome.kind === 'returned' && !this.rules.batch) this.cutShort = outcome.cutShort;
    const decision = decide(this.record, outcome, rules);
    logOutcome(this.attempt.log, outcome, decision, item);
    this.record = decision.record;
    this.ended = decision.next.tell !== 'nothing';
    return decision.next;
  }

  private async tryAtTurn(argument: unknown, item?: number): Promise<Outcome> {
    const { step, info, runner, signal } = this.attempt;
    // A batch that has started continues through an outage, like any other step.
    const lease = this.began ? undefined : new Lease(this.heartbeater, signal);
    const begin = (): Promise<Outcome> => {
      signal.throwIfAborted();
      return this.tryNow(argument, item);
    };
    try {
      signal.throwIfAborted();
      if (!step.rateLimiter) {
        if (runner.warmUp) await abortable(runner.warmUp(), signal);
        await lease?.cover();
        return await begin();
      }
      return await step.rateLimiter.atTurn({
        signal,
        lease,
        isReturning: this.record.idle > 0 && !this.began,
        queuedMs: this.queuedMs,
        reservedMs: this.began ? undefined : reservedTurnMs(info, step.policy),
        warmUp: () => runner.warmUp?.(),
        onWait: (wait) => this.showWait(wait),
        begin,
        postpone: async (postponement) => this.postpone(postponement),
      });
    } catch (error) {
      if (!signal.aborted) throw error;
      return { kind: 'interrupted', reason: signal.reason as OutlastError, began: this.began };
    }
  }

  private postpone({ delayMs, wait, isReserved }: Postponement): Outcome {
    const { name, policy } = this.attempt.step;
    const reservedFor = isReserved && reservationFor(this.record.temporalAttempt + 1, policy);
    this.heartbeater.rateLimit = compact({ ...wait, reservedFor });
    return { kind: 'notNow', why: `"${name}" waits for its rate limit.`, againInMs: delayMs };
  }

  private tryNow(argument: unknown, item?: number): Promise<Outcome> {
    const { record, heartbeater } = this;
    const { checkpoint, nestedCalls, emitted = 0 } = this.saved;
    const meter = progressMeter();
    this.began = true;
    heartbeater.rateLimit = undefined;
    return tryStep(this.attempt, {
      argument,
      item,
      attempt: item === undefined ? attemptOf(record) : record.failures + crashesOf(record) + 1,
      covered: nestedCalls,
      output: this.output.begin(emitted, item),
      resumeFrom: <Value>() => (checkpoint && unpack(structuredClone(checkpoint))) as Value | undefined,
      progress(update) {
        heartbeater.progress = meter(update, Date.now());
        heartbeater.beatIfDue();
      },
      save: (value, covered) => this.save(value, covered),
    });
  }

  private save({ packed }: Snapshot, covered: string[]): void {
    budgeted(packed.json, MAX_VALUE_BYTES, 'A checkpoint');
    // A step that saves the same checkpoint before each crash makes no progress, and must still reach the crash limit.
    const stuck = crashesOf(this.record) > 0 && JSON.stringify(this.saved.checkpoint) === JSON.stringify(packed);
    if (!stuck) this.note({ kind: 'checkpointed' });
    this.saved.setCheckpoint(packed, covered);
    if (this.output.isUsed) this.saved.setEmitted(this.output.count);
    this.heartbeater.beatIfDue();
  }

  private showWait(wait?: RateLimitWait): void {
    const { error } = wait ?? {};
    if (error && error.message !== this.heartbeater.rateLimit?.error?.message) {
      this.attempt.log.warn(error.message, { code: error.code, fix: error.fix });
    }
    this.heartbeater.rateLimit = wait;
  }
}
