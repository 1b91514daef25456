import { randomBytes } from 'node:crypto';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { digestOf } from '../../storage/hash.js';
import type { Outcome } from '../attempt/decisions/outcome.js';
import { type CallOutput, runIdOf } from '../attempt/host.js';
import { toStepError } from '../attempt/step-error.js';
import type { Attempt } from '../attempt/try-step.js';
import type { Claim } from './claims.js';
import type { StreamLog } from './log.js';
import { knownLog, openLog } from './logs.js';
import { StreamWriter } from './writer.js';

export interface OutputOptions extends Pick<Claim, 'sinceMs' | 'newestUntilMs'> {
  /** Whether an earlier attempt may still be running somewhere. */
  mayHaveRival: boolean;
  /** It is called before each write, which waits for any promise that it returns. */
  announce?(): Promise<void> | undefined;
}

/** What one attempt adds to its run's stream. It does no I/O unless the step emits, or `recall` is called. */
export class AttemptOutput {
  /** How many items the current call has, including those that it keeps from earlier attempts. */
  count = 0;
  private log?: StreamLog;
  private writer?: StreamWriter;
  private writerId?: string;
  private listener?: (error: OutlastError) => void;

  constructor(
    private readonly attempt: Attempt,
    private readonly options: OutputOptions,
  ) {
    const { host, info, call } = attempt;
    if (call.keyBase !== undefined) this.log = knownLog(host, runIdOf(info), call.keyBase);
  }

  get isUsed(): boolean {
    return this.writer !== undefined;
  }

  /** Reads what earlier attempts emitted, so that it is withdrawn even if this attempt emits nothing. */
  recall(): Promise<void> {
    return this.openLog().sync();
  }

  /** Begins a call of the step's code, which starts from a checkpoint that covers `keep` items. */
  begin(keep: number, item?: number): CallOutput {
    let made: Claim | undefined;
    const claim = (): Claim => (made ??= this.claimFor(keep, item));
    this.count = keep;
    const earlier = this.log?.calls.size ? this.log.calls.get(claim().call) : undefined;
    if (earlier && (earlier.count !== keep || this.options.mayHaveRival) && !this.writer?.failure) {
      this.openWriter().append(claim());
    }
    return {
      emit: (emitted) => {
        const writer = this.openWriter();
        writer.append(claim(), emitted);
        this.count++;
        return writer.room();
      },
      onFailure: (listener) => void (this.listener = listener),
    };
  }

  /** As `StreamWriter.written`. It returns nothing if the attempt has no output. */
  written(): Promise<void> | undefined {
    return this.writer?.written();
  }

  /**
   * Waits until the output is stored, or only until there is room for more if the attempt continues. If some of it is
   * lost, returns the outcome that the attempt has as a result.
   */
  async settle(isLast: boolean): Promise<Outcome | undefined> {
    await (isLast ? this.writer?.written(true).catch(() => {}) : this.writer?.room());
    if (!this.writer?.failure) return undefined;
    const { signal } = this.attempt;
    if (signal.aborted) return { kind: 'interrupted', reason: signal.reason as OutlastError, began: true };
    const error = toStepError(this.writer.failure.error);
    return error.code === 'worker_lost' ? { kind: 'crashed', message: error.message } : { kind: 'failed', error };
  }

  private claimFor(keep: number, item?: number): Claim {
    const { step, call } = this.attempt;
    const { sinceMs, newestUntilMs } = this.options;
    const id = digestOf('call', call.keyBase, step.name, call.nth, item).slice(0, 20);
    const writer = (this.writerId ??= randomBytes(8).toString('hex'));
    return { call: id, step: step.name, writer, sinceMs, newestUntilMs, keep, isStored: false };
  }

  private openLog(): StreamLog {
    const { host, info, call } = this.attempt;
    if (call.keyBase !== undefined) return (this.log = openLog(host, runIdOf(info), call.keyBase));
    const message = "ctx.emit cannot be used in a run that Outlast's first release began, or through proxyActivities.";
    throw new OutlastError('step_failed', message, {
      fix: 'Start a new run, or retry this one, and call the step as a function.',
      retry: false,
    });
  }

  private openWriter(): StreamWriter {
    if (this.writer) return this.writer;
    const { signal } = this.attempt;
    const writer = (this.writer = new StreamWriter(this.openLog(), () => this.options.announce?.()));
    writer.onFailure = (error) => this.listener?.(toStepError(error));
    // Another attempt may have finished the step, so nothing more may be written.
    const stopIfLost = (): void => void (hasCode(signal.reason, 'worker_lost') && writer.fail(signal.reason));
    signal.addEventListener('abort', stopIfLost);
    stopIfLost();
    return writer;
  }
}
