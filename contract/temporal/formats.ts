/**
 * What Outlast stores in Temporal. The histories of unfinished runs hold these, so a field may be added, but never
 * renamed, removed or given another meaning.
 */
import type { RunError } from '../errors/outlast-error.js';
import type { Progress } from '../progress.js';
import type { StepStatus, Wait } from '../run.js';
import { compact } from '../../common/compact.js';
import type { Packed } from '../values/packed.js';
import type { Carried, Continued } from './continuation.js';
import type { Gate, LaneGate, LaneSummary, LookResult } from './flow.js';
import type { PauseState } from './pause.js';
import type { Retagging, Tagging } from './tagging.js';
import type { StoredTrace, TraceRef, TraceRequest } from './trace.js';

export const FORMAT = 1;

/**
 * The marker that a run's first workflow task records, unless the first release ran that task. A run without it behaves
 * as it did then, so that it can pass between old and new workers. A run with it waits for a worker that knows it.
 */
export const REVISION_2 = 'outlast-revision-2';

export const MEMO = { facts: 'outlast', state: 'outlast.state' } as const;

export const SIGNAL = {
  cancel: 'cancel',
  callback: 'outlast:callback',
  milestone: 'outlast:milestone',
} as const;

export const PROGRESS_QUERY = 'progress';

/** Built-in steps and helper workflows have this prefix, which no user's name can hold. */
export const BUILT_IN = 'outlast:';

/** What a contract decided about one start. The run keeps it, so that a later deploy cannot change it. */
export interface Terms {
  /** What the input schema returned, if that differs from the input. */
  parsed?: { value: unknown };
  deadlineMs?: number;
  checksOutput?: true;
  gates?: Gate[];
  signals?: string[];
  /** Only workers read this, to choose the run's code. */
  onDeploy?: 'stay';
  /** The span of the run's start, if the worker that accepted the run made it. */
  trace?: TraceRef;
  priority?: number;
  /** A hash, because Temporal stores it where no codec applies. */
  fairnessKey?: string;
  /** The run's tags, if the worker that accepted the run found that its contract changes them. */
  retagging?: Retagging;
}

/** A run's second argument. It is absent if the run was started directly through Temporal. */
export interface Envelope {
  v: typeof FORMAT;
  /** If they are absent, the run asks a worker for its terms. */
  terms?: Terms;
  /** For a run that resumes a failed one, the key in storage of its `Seed`. */
  seed?: string;
  /** The API that the run was started through, for its callbacks. */
  publicUrl?: string;
  /** The earliest of its ancestors' deadlines, after which the run starts no step. */
  deadlineAtMs?: number;
  /** A larger result goes to storage. A parent sets it, because the result is copied into its history. */
  inlineBytes?: number;
  /** What the run's idempotency keys are made from. A parent sets it, so that they survive a reset of the parent. */
  keyBase?: string;
  carried?: Carried;
}

export interface KeyMark {
  /** The idempotency key was hashed exactly as given, so it is never mistaken for an older encoding of another key. */
  exactKey?: true;
}

/** The memo that does not change. */
export interface RunFacts extends KeyMark, Tagging {
  v: typeof FORMAT;
  /** A hash of the input, to tell a repeated start from a conflicting one. */
  fingerprint?: string;
  retryOf?: string;
  signals?: string[];
  /** `publicUrl` is for the links in its body. */
  webhook?: { url: string; publicUrl?: string };
  /** It marks a child that is not canceled when its parent stops, such as a child that a rollback started. */
  shielded?: true;
  /** The run is queued until its state says `admitted`. */
  gated?: true;
  /** The lane that it queues in. */
  lane?: string;
  /** The run begins no earlier. Only a time that was still to come at the start is stored. */
  startAtMs?: number;
  /** The priority of its contract, or else of its parent. */
  priority?: number;
  /** The priority that its start, or an ancestor's, asked for. It overrides `priority`. */
  startPriority?: number;
  /** For a claim or an alias, the run that it refers to. */
  holder?: string;
  continued?: Continued;
  /** The span of the run's start. A child begins with its parent's. */
  trace?: StoredTrace;
}

/** What a status needs to know of a run's terms. */
export function factsOf({ signals, gates = [], priority }: Terms = {}): Partial<RunFacts> {
  const lane = gates.find(({ kind }) => kind === 'concurrency')?.id;
  return compact({ signals, gated: gates.length > 0 || undefined, lane, priority });
}

/** The memo that the run rewrites, so that its status needs no worker. */
export interface RunState {
  admitted?: true;
  progress?: Progress;
  /** The last progress that a step reported before it ended. */
  stepProgress?: Progress;
  waitingFor?: Wait[];
  /** The signals that the run has used with `run.ask`. The questions themselves are in its history. */
  questions?: { names: string[]; hasOpen?: true };
  /** Local steps between attempts. Temporal itself shows the others. */
  retrying?: StepStatus[];
  /** The steps that wait for a resume. */
  pause?: PauseState;
  /** Set as soon as the run knows that it will not succeed. */
  error?: RunError;
  /** Whether it will end as canceled, rather than failed. */
  canceling?: true;
  rollbackErrors?: RunError[];
  /** A rollback has begun, so the run cannot be resumed. */
  rolledBack?: true;
  supersededBy?: string;
  /** Signs the run's callback URLs. */
  callbackKey?: string;
  /** Only a lane has this, and never a run. */
  lane?: LaneSummary;
}

/** A step's second argument, as it is stored. See `step-call.ts`. */
export interface StoredCall extends Omit<StepCall, 'keyBase'> {
  v2?: Pick<StepCall, 'keyBase' | 'shielded' | 'deadlineAtMs'>;
}

export interface StepCall {
  /** What the run's idempotency keys are made from. A run that the first release began has none. */
  keyBase?: string;
  /** Which call of this step in this run it is; the idempotency key is made from it. */
  nth: number;
  /** A larger result goes to storage. */
  inlineBytes: number;
  /** How many progress signals the step may send its run. */
  milestones?: number;
  /** The attempt number of a local step, whose attempts the run counts itself. */
  attempt?: number;
  /** The workflow task that a local step runs in. */
  task?: WorkflowTask;
  /** A rollback, or other work that a cancel does not stop. */
  shielded?: true;
  deadlineAtMs?: number;
  /** Who started the run, and so owns the files that the step writes. */
  caller?: string;
  /** Call again after this long for as long as the step returns `undefined`. */
  pollEveryMs?: number;
  /**
   * The argument is a list of a map's items, of which the first has the index `offset`. With a `unit`, the worker may end
   * the batch after any multiple of that many items, and its result is a `BatchReply`.
   */
  batch?: { offset: number; collect: boolean; unit?: number };
  /** What an earlier call had saved when it failed or was aborted. The first attempt starts from it. */
  from?: SavedRef;
  /** A digest of a local step's argument, which the history does not hold. */
  digest?: string;
  /** The call may have run before and left no record in Temporal, so the run's stream may hold items of it. */
  mayRepeat?: true;
  /** The parent of its attempts' spans. */
  trace?: TraceRef;
}

export interface WorkflowTask {
  /** The last event of the history that the task has seen. */
  eventId: number;
  /** Before this, Temporal cannot have given the run to another worker. */
  untilMs: number;
}

export interface StepReply {
  /** For a batch, an `ItemOutcome` per item, or a `BatchReply`. */
  result?: unknown;
  progress?: Progress;
  /** An attempt ignored its abort, and may still be running. */
  leftRunning?: true;
  /** Which call of a local step this ends. */
  local?: Pick<StepCall, 'nth' | 'digest'>;
  /** How long a local step's attempt took. The times in its marker come from two different clocks. */
  tookMs?: number;
  /** The step returned after an abort that it could see, so it may not have done all of its work. */
  cutShort?: true;
}

/** `cause` is what `summarizeCause` returns. */
export type ItemOutcome = { ok: true; value: unknown } | { ok: false; error: RunError; cause?: unknown };

/** What an attempt leaves for the next one. */
export interface Saved {
  checkpoint?: Packed;
  /** The finished items of a batch. */
  outcomes?: ItemOutcome[];
  /** Digests of the calls to other steps that the checkpoint covers. */
  nestedCalls?: string[];
  /** How many of the call's items in the run's stream the next attempt keeps. It is absent if the step never emitted. */
  emitted?: number;
  /** The key in storage of an earlier `Saved`, whose lists come before these. */
  earlier?: string;
}

/** A `Saved`, or its key in storage. */
export type SavedRef = Pick<Heartbeat, 'saved' | 'savedAt'>;

/** A step's heartbeat details. Temporal retries without end; these counts decide when to stop. */
export interface Heartbeat {
  /** Thrown errors and timeouts. */
  failures: number;
  /** How many of Temporal's attempts ended in a known way, or before the newest checkpoint. The others were crashes. */
  accounted: number;
  /** How many of Temporal's attempts do not count as attempts of the step, such as a poll that found nothing. */
  idle: number;
  /** The last error, for as long as postponed attempts hide it from Temporal's own record. */
  lastError?: RunError;
  /** Progress signals sent so far. */
  milestones?: number;
  progress?: Progress;
  saved?: Saved;
  /** Where `saved` is, when it is too large for a heartbeat. */
  savedAt?: string;
  // A worker of the first release drops the fields below, so correctness must not depend on them.
  /** Crashes that were followed by a checkpoint, or that happened while the step had a process of its own. */
  pastCrashes?: number;
  /** How many crashes there had been when the step last threw. */
  clearedAt?: number;
  /** An attempt ignored its abort, and may still be running. */
  leftRunning?: true;
  rateLimit?: RateLimitWait;
  /** An attempt has begun to write to the run's stream. */
  hasEmitted?: true;
}

/** A step waits for its rate limit. */
export interface RateLimitWait {
  /** When its turn comes, if that is known. */
  untilMs?: number;
  /** Which attempt may begin at `untilMs` without asking for a turn, and under which limit. */
  reservedFor?: string;
  /** Why it cannot get a turn. */
  error?: RunError;
}

/** A signal's second argument. It is absent if the signal was sent directly through Temporal. */
export interface SignalEnvelope extends KeyMark {
  v: typeof FORMAT;
  /** Whether the payload has passed its schema. */
  checked?: true;
  parsed?: { value: unknown };
  key?: string;
  /** The id of the question that the signal answers. */
  to?: string;
}

/** The built-in steps, as the workflow calls them and the worker provides them. */
export interface BuiltIns {
  /**
   * A `shielded` child, such as a rollback's, does not begin below a run that was terminated. Without `tagged`,
   * the contract's tags are left out.
   */
  accept(
    operation: string,
    input: unknown,
    shielded?: true,
    trace?: TraceRequest,
    tagged?: Tagging & { isFirstGeneration: boolean },
  ): Promise<Terms>;
  checkOutput(operation: string, result: unknown): Promise<unknown>;
  checkSignal(operation: string, name: string, payload: unknown): Promise<unknown>;
  /** Asks Temporal to cancel the calling run: nothing else closes a workflow as canceled. */
  cancelSelf(): Promise<void>;
  newKey(): Promise<string>;
  callbackUrl(request: CallbackRequest): Promise<string>;
  enter(gate: LaneGate, operation: string, startedMs: number): Promise<void>;
  /** Returns the id of the run that holds the singleton. */
  claim(claimId: string): Promise<string>;
  /** Which of these runs have ended, and the operation's concurrency limit in the deployed code. */
  look(runIds: string[], operation?: string): Promise<LookResult>;
  /** It is retried until the run has ended. */
  resultOf(runId: string): Promise<unknown>;
  webhookBody(request: WebhookRequest): Promise<string>;
  sendWebhook(request: WebhookRequest, body: string): Promise<void>;
  /** Does nothing. Waiting for it ends the workflow task, so that all before it is recorded. */
  record(): Promise<void>;
  /** Returns a `Seed`, or a page of its values. With the worker's `buildId`, it returns an `OpenedSeed`. */
  readSeed(key: string, buildId?: string): Promise<unknown>;
}

export interface CallbackRequest {
  number: number;
  key: string;
  untilMs?: number;
  publicUrl?: string;
}

export interface WebhookRequest {
  /** The `webhook-id` header. */
  id: string;
  runId: string;
  url: string;
  publicUrl?: string;
}
