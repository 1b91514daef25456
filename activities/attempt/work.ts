import { setMaxListeners } from 'node:events';
import type { Context } from '@temporalio/activity';
import { ApplicationFailure, CancelledFailure, type RawValue } from '@temporalio/common';
import { OutlastError } from '../../contract/errors.js';
import { GRACE_MS } from '../../contract/limits.js';
import { postponed, toFailure, toOutlastError, toRunError, withProgress } from '../../contract/temporal/failure.js';
import type { Heartbeat, StepCall, StepReply } from '../../contract/temporal/formats.js';
import { budgeted } from '../../contract/temporal/payload-converter.js';
import { compact } from '../../contract/values/compact.js';
import { abortable, delay, settlesWithin } from '../../contract/waiting/abort.js';
import type { RunnableStep, StepHost } from './host.js';
import { IGNORED_ABORT, runIdOf } from './invoke.js';
import { fetchValue, storeIfLarge } from './large-values.js';
import { Ledger } from './ledger.js';
import { Pulse, restoreSaved } from './pulse.js';
import { runTries, type Tracked } from './tries.js';

/** A task that waited longer than this may have been scheduled before its run was told to stop. */
const STALE_TASK_MS = 250;
const STOPPING_PAUSE_MS = 500;
const LOST_CHECK_MS = 500;

const ABORTS = {
  // Longer than the run's own grace, so that it is the run that reports a step which would not stop.
  canceled: { message: 'The step was canceled.', patienceMs: GRACE_MS + 5000 },
  worker_stopping: { message: 'The worker is shutting down. Another will resume the step.', patienceMs: 5000 },
  worker_lost: { message: 'The step is no longer wanted from this worker.', patienceMs: GRACE_MS },
};

/**
 * One running of a step's code. It usually serves one of Temporal's attempts. But after an outage Temporal hands out
 * again what is still running, and if that comes back here the same work serves it too.
 */
export class Work {
  readonly done: Promise<RawValue>;
  private readonly abort = new AbortController();
  private readonly attempt: Tracked;
  private settled = false;

  constructor(context: Context, step: RunnableStep, argument: unknown, call: StepCall, host: StepHost) {
    const { info } = context;
    const ledger = new Ledger(info.attempt, info.heartbeatDetails as Heartbeat | undefined);
    const log = host.log({ run: runIdOf(info), step: step.name, attempt: ledger.attempt });
    const pulse = new Pulse(context, ledger, call, host, log);
    setMaxListeners(0, this.abort.signal);
    this.attempt = { step, call, info, host, log, ledger, pulse, runner: step.open(call), signal: this.abort.signal };
    this.done = this.run(argument);
  }

  /** Whether a later attempt can wait for this work in place of doing it again. */
  get canServeAgain(): boolean {
    return !this.abort.signal.aborted && !this.settled;
  }

  /** Reports to this attempt of Temporal's, and ends as the work does, unless Temporal gives the attempt up first. */
  serve(context: Context): Promise<RawValue> {
    const { ledger, pulse } = this.attempt;
    ledger.continueAs(context.info.attempt);
    pulse.context = context;
    const interrupted = context.cancelled.catch((failure: unknown) => {
      const { cancelRequested, notFound, timedOut } = context.cancellationDetails ?? {};
      if (!notFound && !timedOut) {
        this.stop(cancelRequested ? 'canceled' : 'worker_stopping');
        return this.done;
      }
      void this.stopUnlessOurs(context);
      throw failure;
    });
    return Promise.race([this.done, interrupted]);
  }

  private stop(code: keyof typeof ABORTS): void {
    this.abort.abort(new OutlastError(code, ABORTS[code].message));
  }

  private async stopUnlessOurs(lost: Context): Promise<void> {
    const { host, pulse, info } = this.attempt;
    while (pulse.context === lost && !this.settled) {
      if (host.stopped.aborted || !(await host.isStillOurs(info))) return this.stop('worker_lost');
      await delay(LOST_CHECK_MS);
    }
  }

  private async run(argument: unknown): Promise<RawValue> {
    const { step, call, info, host, ledger, pulse, runner, signal } = this.attempt;
    pulse.start();
    try {
      const result = await this.withinPatience(runTries(this.attempt, await this.prepare(argument)));
      const reply: StepReply = compact({ result, progress: call.batch ? undefined : ledger.progress });
      const what = `The result of ${call.batch ? 'a batch of ' : ''}"${step.name}"`;
      return await storeIfLarge(host, info, budgeted(reply, call.inlineBytes, what));
    } catch (thrown) {
      this.settled = true;
      const failure = thrown === signal.reason ? this.failureOnAbort() : failureOf(thrown);
      if (failure instanceof ApplicationFailure && !failure.nonRetryable) await pulse.flush();
      else if (ledger.progress && !call.batch) throw withProgress(failure, ledger.progress);
      throw failure;
    } finally {
      this.settled = true;
      await runner.close?.();
      pulse.stop();
    }
  }

  /** Gives the argument, or throws if the step is not to begin now. */
  private async prepare(argument: unknown): Promise<unknown> {
    const { call, info, host, ledger, log, signal } = this.attempt;
    const stale = info.attempt > 1 || Date.now() - info.currentAttemptScheduledTimestampMs > STALE_TASK_MS;
    let reason: string | undefined;
    let value: unknown;
    try {
      const pastDeadline = Date.now() >= (call.deadlineAtMs ?? Infinity);
      const stopping = !call.shielded && (pastDeadline || (stale && (await host.isStopping(runIdOf(info)))));
      if (stopping) reason = 'The run is stopping.';
      else {
        ledger.saved = (await restoreSaved(host, info.heartbeatDetails as Heartbeat | undefined)) ?? {};
        value = await fetchValue(host, info, argument);
      }
    } catch (error) {
      ledger.lastError = toRunError(toOutlastError(error, 'step_failed'));
      reason = `The step cannot begin: ${ledger.lastError.message}`;
      log.warn(reason);
    }
    if (reason === undefined && !signal.aborted) return value;
    ledger.postpone(false);
    if ((signal.reason as OutlastError | undefined)?.code === 'canceled') throw signal.reason;
    throw postponed(reason ?? ABORTS.worker_stopping.message, STOPPING_PAUSE_MS);
  }

  /** After an abort the step's code gets a while to stop, and is then left behind. */
  private async withinPatience(running: Promise<unknown>): Promise<unknown> {
    const { signal, log } = this.attempt;
    await abortable(Promise.allSettled([running]), signal).catch(async (reason: OutlastError) => {
      const { patienceMs } = ABORTS[reason.code as keyof typeof ABORTS];
      if (await settlesWithin(running, patienceMs)) return;
      log.warn(IGNORED_ABORT);
      throw reason;
    });
    return running;
  }

  private failureOnAbort(): Error {
    const { step, ledger, signal, began = false } = this.attempt;
    const { code, message } = signal.reason as OutlastError;
    if (code === 'canceled') return new CancelledFailure(message);
    // Left unaccounted, the attempt counts as a crash, and so a step that runs at most once is not run again.
    if (!step.policy.atMostOnce || !began) ledger.postpone(began);
    return postponed(message, 1);
  }
}

function failureOf(thrown: unknown): Error {
  return thrown instanceof ApplicationFailure ? thrown : toFailure(toOutlastError(thrown, 'step_failed'));
}
