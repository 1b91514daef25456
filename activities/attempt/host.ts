import type { Info } from '@temporalio/activity';
import type { PayloadCodec } from '@temporalio/common';
import type { Log } from '../../contract/log.js';
import type { StepPolicy } from '../../contract/options/step.js';
import type { Progress } from '../../contract/progress.js';
import type { StepCall } from '../../contract/temporal/formats.js';
import type { Storage } from '../../storage/storage.js';
import type { StepContext } from '../context.js';
import type { WaitingRoom } from './waiting-room.js';

/** A step's code, ready for one attempt. */
export interface Runner {
  /** Resolves once `call` would reach the step's code without delay. */
  warmUp?(): Promise<void>;
  call(argument: unknown, ctx: StepContext): unknown;
  /** Frees what the attempt used. For an isolated step, that kills its process. */
  close?(): Promise<void>;
}

export interface RunnableStep {
  name: string;
  policy: StepPolicy;
  /** Of its rate limit, if it has one. */
  room?: WaitingRoom;
  open(call: StepCall): Runner;
}

/** What an attempt needs from the worker around it. */
export interface StepHost {
  storage: Storage;
  codec: PayloadCodec;
  log(fields: Record<string, unknown>): Log;
  /** Aborts once the worker has stopped. */
  stopped: AbortSignal;
  /** Notes that this worker holds the attempt, for its successor. Gives the function that takes the note back. */
  hold(taskToken: Uint8Array): () => void;
  /** Whether the run has been told to stop, though its code may not have heard yet. */
  isStopping(runId: string): Promise<boolean>;
  /** Whether the step is still wanted, and no other worker has it. If Temporal does not answer, yes. */
  isStillOurs(info: Info): Promise<boolean>;
  /** Whether the history, after that event, has this local step's end. It waits out an outage. */
  isRecorded(info: Info, afterEventId: number): Promise<boolean>;
  /** Sends a heartbeat. Gives `true` only if Temporal took it, and has not been asked to cancel the attempt. */
  confirm(taskToken: Uint8Array, details: unknown): Promise<boolean>;
  sendMilestone(runId: string, progress: Progress): Promise<void>;
}
