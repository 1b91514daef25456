import type { Context, Info } from '@temporalio/activity';
import type { PayloadCodec } from '@temporalio/common';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import type { StepPolicy } from '../../contract/options/step.js';
import type { Progress } from '../../contract/progress.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import type { Loss, Snapshot } from '../../contract/values/pack.js';
import type { Storage } from '../../storage/storage.js';
import type { StepContext } from '../context.js';
import type { NestedSetup, StepNames } from '../nested-calls.js';
import type { Item } from '../stream/items.js';
import type { LogKeeper } from './log-keeper.js';
import type { RateLimiter } from './rate-limiter.js';

/** What a step in another process needs from the current call, besides its context. */
export interface TryControl {
  /** It is absent for a run that the first release began. */
  nested?: NestedSetup;
  /**
   * Saves a checkpoint. `covered` lists the calls to other steps that it covers and the previous checkpoint did not.
   */
  save(checkpoint: Snapshot, covered: string[]): void;
  /** As `ctx.emit`. */
  emit(item: Item): Promise<void>;
  onStrayError(thrown: unknown): void;
  warnOfLosses(what: string, losses: Loss[]): void;
}

/** The output of one call of a step's code. */
export interface CallOutput {
  /** Throws if the item is refused. The promise is that of `ctx.emit`. */
  emit(item: Item): Promise<void>;
  /** The listener is told if what was emitted cannot be stored. It replaces the one before. */
  onFailure(listener?: (error: OutlastError) => void): void;
}

/** A step's code, ready for one attempt. */
export interface Runner {
  /** Whether the code runs in a process of its own, where it cannot kill the worker. */
  readonly isIsolated?: boolean;
  /** Resolves once `call` would reach the step's code without delay. */
  warmUp?(): Promise<unknown>;
  call(argument: unknown, ctx: StepContext, control: TryControl): unknown;
  /** Frees what the attempt used. For an isolated step, that kills its process. */
  close?(): Promise<void>;
}

export interface RunnableStep {
  name: string;
  policy: StepPolicy;
  rateLimiter?: RateLimiter;
  /** `suspected` means that the step may be killing its workers, so it runs in a process of its own if it can. */
  open(call: StepCall, suspected: boolean): Runner;
}

export function runIdOf({ workflowExecution }: Info): string {
  return workflowExecution?.workflowId ?? '';
}

/** A running attempt, as a `Meter` sees it. */
export interface WatchedAttempt {
  readonly context: Context;
  /** Sends a heartbeat now. Its response aborts the attempt if Temporal no longer wants it. */
  beat(): void;
  /** Temporal still counts on this attempt, and received its newest heartbeat at that time. */
  noteHeld(heartbeatMs: number): void;
}

/** What a worker does in place of frequent heartbeats, on a server that bills for each. */
export interface Meter {
  /** The longest time between a step's heartbeats. */
  intervalMs: number;
  /** Checks on the attempt through calls that are not billed, until the returned function is called. */
  watch(attempt: WatchedAttempt): () => void;
  /** Keeps an attempt's last heartbeat, so that it goes to Temporal in the call that reports the failure. */
  sendWithFailure(context: Context, details: unknown): void;
}

/** What an attempt needs from the worker around it. */
export interface StepHost {
  storage: Storage;
  codec: PayloadCodec;
  log(fields: Record<string, unknown>): Log;
  /** Only a worker with `keepLogs` has one. */
  logKeeper?: LogKeeper;
  /** Aborts once the worker has stopped. */
  stopped: AbortSignal;
  /** Aborts when a stopping worker's drain is over. Temporal then cancels every step but the local ones. */
  drained: AbortSignal;
  /** How long aborted code has to end when the worker stops, if `runFor` leaves less time than usual. */
  stopGraceMs?: number;
  /**
   * Records that this worker is running a call, so that the next worker can recover it after a crash. A local step has
   * no token. `deaths` is how many workers on this machine are known to have died while they ran the call.
   */
  hold(call: string, taskToken?: Uint8Array): { deaths: number; release(): void };
  stepNames: StepNames;
  /** Only a metered worker has one. */
  meter?: Meter;
  /** Returns `false` if this worker has seen the text recently, so that a warning is not repeated. */
  isFirstTime(text: string): boolean;
  /**
   * Whether the run has been told to stop, even if its code has not seen that yet. Only a terminate stops a `shielded`
   * step.
   */
  isStopping(runId: string, shielded?: boolean): Promise<boolean>;
  /** Whether the step is still pending and no other worker has it. Returns `true` if Temporal does not respond. */
  isStillOurs(info: Info): Promise<boolean>;
  /** Whether the history records the end of this local step after that event. It retries during an outage. */
  isRecorded(info: Info, afterEventId: number): Promise<boolean>;
  /** Sends a heartbeat. Returns `true` only if Temporal accepted it, and has not been asked to cancel the attempt. */
  confirm(taskToken: Uint8Array, details: unknown): Promise<boolean>;
  sendMilestone(runId: string, progress: Progress): Promise<void>;
}
