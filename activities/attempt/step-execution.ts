import { setMaxListeners } from 'node:events';
import type { Context } from '@temporalio/activity';
import type { RawValue } from '@temporalio/common';
import type { Heartbeat, StepCall } from '../../contract/temporal/formats.js';
import { delay } from '../../common/abort.js';
import { type AbortCode, abortReason } from './aborts.js';
import { observeAttempt } from './attempt-span.js';
import type { RunnableStep, StepHost } from './host.js';
import { storeIfLarge } from '../temporal-internals/large-values.js';
import { allCrashesOf, attemptOf, needsOwnProcess, readAttemptRecord } from './decisions/attempt-record.js';
import type { Report } from './decisions/outcome.js';
import { replyFor } from './reply.js';
import { failureFor } from './report.js';
import { Tries } from './tries.js';
import type { Attempt } from './try-step.js';

const LOST_CHECK_MS = 500;

export interface Delivery {
  step: RunnableStep;
  argument: unknown;
  call: StepCall;
  /** How many workers are known to have died while they ran this call. See `StepHost.hold`. */
  deaths: number;
}

/**
 * A step that is running on this worker. It usually serves one of Temporal's attempts. After an outage, however,
 * Temporal redelivers steps that are still running. If the new attempt comes to this worker, the same execution serves
 * it too.
 */
export class StepExecution {
  readonly done: Promise<RawValue>;
  private readonly abort = new AbortController();
  private readonly attempt: Attempt;
  private readonly tries: Tries;
  private settled = false;

  constructor(context: Context, host: StepHost, { step, argument, call, deaths }: Delivery) {
    const { info } = context;
    const record = readAttemptRecord(info.attempt, info.heartbeatDetails as Heartbeat | undefined);
    const [number, crashes] = [attemptOf(record), allCrashesOf(record)];
    const observed = observeAttempt(host, { name: step.name, call, info, number, crashes });
    const runner = step.open(call, needsOwnProcess(record, deaths));
    setMaxListeners(0, this.abort.signal);
    this.attempt = { step, call, info, host, ...observed, runner, signal: this.abort.signal };
    this.tries = new Tries(context, this.attempt, record);
    this.done = this.run(argument);
  }

  /** The last attempt that this execution can stand for. An attempt in between may have withdrawn what it emitted. */
  get lastAttempt(): number {
    return this.tries.output.isUsed ? this.tries.heartbeater.context.info.attempt + 1 : Infinity;
  }

  /** Whether this later attempt can wait for this execution in place of starting another. If not, the execution stops. */
  keepsRunningFor(attempt: number): boolean {
    if (attempt > this.lastAttempt && !this.settled) this.stop('worker_lost');
    return !this.abort.signal.aborted && !this.settled;
  }

  /**
   * Reports to this attempt from now on. Settles when the execution does, unless Temporal abandons the attempt first.
   */
  serve(context: Context): Promise<RawValue> {
    this.tries.continueAs(context);
    const interrupted = context.cancelled.catch((failure: unknown) => {
      const { cancelRequested, notFound, timedOut, paused, reset } = context.cancellationDetails ?? {};
      if (notFound || timedOut) {
        void this.stopUnlessOurs(context);
        throw failure;
      }
      this.stop(cancelRequested ? 'canceled' : paused || reset ? 'paused_in_temporal' : 'worker_stopping');
      return this.done;
    });
    return Promise.race([this.done, interrupted]);
  }

  private stop(code: AbortCode): void {
    this.abort.abort(abortReason(code));
  }

  private async stopUnlessOurs(lost: Context): Promise<void> {
    const { host, info } = this.attempt;
    while (this.tries.heartbeater.context === lost && !this.settled) {
      if (host.stopped.aborted || !(await host.isStillOurs(info))) return this.stop('worker_lost');
      await delay(LOST_CHECK_MS);
    }
  }

  private async run(argument: unknown): Promise<RawValue> {
    const { attempt, tries } = this;
    tries.heartbeater.start();
    let report: Report | undefined;
    try {
      report = await tries.run(argument);
      if (report.tell === 'complete') {
        const notes = tries.notes.cutShort ? await tries.lastNotes(report) : tries.notes;
        return await storeIfLarge(attempt.host, attempt.info, replyFor(attempt, report.value, notes));
      }
      this.settled = true;
      if (report.tell === 'fail' || report.tell === 'canceled') throw failureFor(report, await tries.lastNotes(report));
      await tries.keepSaved();
      await tries.heartbeater.flush();
      throw failureFor(report);
    } finally {
      this.settled = true;
      attempt.span?.end(report);
      attempt.keptLog?.end();
      await attempt.runner.close?.();
      tries.heartbeater.stop();
    }
  }
}
