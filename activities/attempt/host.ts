import type { Info } from '@temporalio/activity';
import type { PayloadCodec } from '@temporalio/common';
import type { Log } from '../../contract/log.js';
import type { StepPolicy } from '../../contract/options/step.js';
import type { Progress } from '../../contract/progress.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import type { Loss, Snapshot } from '../../contract/values/pack.js';
import type { Storage } from '../../storage/storage.js';
import type { StepContext } from '../context.js';
import type { NestedSetup, StepNames } from '../nested-calls.js';
import type { RateLimiter } from './rate-limiter.js';

/** What code that runs in another process needs of its try, besides the context. */
export interface TryControl {
  /** A run that the first release began has none. */
  nested?: NestedSetup;
  /** `covered` are the calls to other steps that this checkpoint covers, and the one before it did not. */
  save(checkpoint: Snapshot, covered: string[]): void;
  onStrayError(thrown: unknown): void;
  warnOfLosses(what: string, losses: Loss[]): void;
}

/** A step's code, ready for one attempt. */
export interface Runner {
  /** Whether the code runs in a process of its own, where it cannot end the worker's. */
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
  /** With `suspected`, the step may be what ends its workers, and gets a process of its own if it can have one. */
  open(call: StepCall, suspected: boolean): Runner;
}

export function runIdOf({ workflowExecution }: Info): string {
  return workflowExecution?.workflowId ?? '';
}

/** What an attempt needs from the worker around it. */
export interface StepHost {
  storage: Storage;
  codec: PayloadCodec;
  log(fields: Record<string, unknown>): Log;
  /** Aborts once the worker has stopped. */
  stopped: AbortSignal;
  /**
   * Notes that this worker is running a call, for its successor. A local step has no token. `deaths` is how many workers
   * on this machine are known to have died while they ran it.
   */
  hold(call: string, taskToken?: Uint8Array): { deaths: number; release(): void };
  stepNames: StepNames;
  /** Whether this worker has not been asked about this text lately. It keeps a warning from being repeated. */
  isFirstTime(text: string): boolean;
  /** Whether the run has been told to stop, though its code may not have heard. Only a terminate stops a `shielded` step. */
  isStopping(runId: string, shielded?: boolean): Promise<boolean>;
  /** Whether the step is still wanted, and no other worker has it. If Temporal does not answer, yes. */
  isStillOurs(info: Info): Promise<boolean>;
  /** Whether the history, after that event, has this local step's end. It waits out an outage. */
  isRecorded(info: Info, afterEventId: number): Promise<boolean>;
  /** Sends a heartbeat. Returns `true` only if Temporal took it, and has not been asked to cancel the attempt. */
  confirm(taskToken: Uint8Array, details: unknown): Promise<boolean>;
  sendMilestone(runId: string, progress: Progress): Promise<void>;
}
