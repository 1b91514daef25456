import { CancellationScope, CancelledFailure, isCancellation, patched, workflowInfo } from '@temporalio/workflow';
import { errorBrand, hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import type { Log } from '../../contract/log.js';
import type { Progress } from '../../contract/progress.js';
import type { StepStatus, Wait } from '../../contract/run.js';
import type { Carried, Deadline } from '../../contract/temporal/continuation.js';
import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { Gate } from '../../contract/temporal/flow.js';
import { type Envelope, MEMO, REVISION_2, type RunFacts } from '../../contract/temporal/formats.js';
import { lossWarning } from '../../contract/values/losses.js';
import type { Snapshot } from '../../contract/values/pack.js';
import { Budget } from './budget.js';
import { CallQueue, LOCAL_LIMITS, REMOTE_LIMITS } from './call-queue.js';
import { Memo, MemoList } from './memo.js';
import { Races } from './races.js';
import { RunTrace } from './run-trace.js';
import { isReplaying } from '../temporal-internals/is-replaying.js';
import { WorkflowTaskClock } from '../temporal-internals/workflow-task-clock.js';

/** Without this limit, code that catches every error and calls again would loop forever once its run is stopping. */
const MAX_REFUSALS = 100;

/** A step or a child that is running. */
export interface PendingCall {
  name: string;
  /**
   * Whether the run waits for it beyond the grace period: it belongs to a rollback, or is a child with its own grace
   * period.
   */
  awaited: boolean;
}

export interface Call {
  name: string;
  argument: Snapshot;
  local?: boolean;
}

/** The state of one run, which every call that the operation makes shares. */
export class RunScope {
  readonly id = workflowInfo().workflowId;
  /** Whether the first release began the run. Such a run must record exactly what that release would. */
  readonly isOfFirstRelease = !patched(REVISION_2);
  /** What its idempotency keys are made from. Unlike its execution's id, it survives a reset in Temporal. */
  readonly keyBase?: string;
  /**
   * Whether another worker may have run local steps that the history does not record. A first workflow task sees three
   * events. It differs between replays, so no command may depend on it.
   */
  readonly mayRepeatLocalSteps = isReplaying() || workflowInfo().historyLength > 3;
  /** The facts that the run was started with. */
  readonly facts = (workflowInfo().memo?.[MEMO.facts] ?? {}) as Partial<RunFacts>;
  readonly trace = new RunTrace(this.facts.trace, {
    isOfFirstRelease: this.isOfFirstRelease,
    isChild: workflowInfo().parent !== undefined,
    generation: this.facts.continued?.generation ?? 1,
  });
  /** What the previous generation left for this one. */
  readonly carried: Carried;
  /** The operation runs in it, and only `stop` and `succeed` cancel it. */
  readonly scope = new CancellationScope();
  readonly memo = new Memo();
  readonly budget = new Budget();
  readonly taskClock = new WorkflowTaskClock();
  readonly waits = new MemoList<Wait>((waitingFor) => this.memo.update({ waitingFor }));
  readonly retrying = new MemoList<StepStatus>((retrying) => this.memo.update({ retrying }));
  readonly races = this.isOfFirstRelease ? undefined : new Races();
  readonly pendingCalls = new Set<PendingCall>();
  readonly rollbacks: (() => unknown)[] = [];
  /** Why the run will not succeed. Later reasons are ignored. */
  reason?: OutlastError;
  /** Whether the operation has asked for a next generation. From then on, signals and callbacks are kept for that one. */
  isContinuing = false;
  deadline?: Deadline;
  /** The run's own deadline or an ancestor's, whichever comes first. */
  deadlineAtMs?: number;
  /** The gates in which the run may hold a slot, and which it must leave when it ends. */
  gates: Gate[];
  /** Whether `run.progress` has taken the status's progress over from the steps. */
  hasOwnProgress: boolean;
  /** The newest progress that any step has reported. */
  stepProgress?: Progress;
  /** It is set while signals are being delivered to their waits. */
  deliveringSignals?: Promise<void>;
  private readonly queues = {
    remote: new CallQueue(REMOTE_LIMITS, (error) => this.canceled(error)),
    local: new CallQueue(LOCAL_LIMITS, (error) => this.canceled(error)),
  };
  /** Whether the operation's code has been thrown the reason, and so may be in a `catch` or a `finally`. */
  private hasThrownReason = false;
  private succeeded = false;
  private refusals = 0;
  private readonly counts: Map<string, number>;

  /** Construct it outside any scope that can be canceled. */
  constructor(readonly envelope: Partial<Envelope>) {
    runScopes.set(rootScope(), this);
    this.deadlineAtMs = envelope.deadlineAtMs;
    this.carried = envelope.carried ?? {};
    this.gates = (this.carried.admission ?? envelope.terms)?.gates ?? [];
    this.hasOwnProgress = this.carried.hasOwnProgress ?? false;
    this.counts = new Map(Object.entries(this.carried.counts ?? {}));
    if (!this.isOfFirstRelease) this.keyBase = envelope.keyBase ?? workflowInfo().originalExecutionRunId;
    this.races?.listeners.push(() => this.waits.publish());
  }

  get log(): Log {
    return this.trace.log;
  }

  /** Increments the counter with this name and returns it, starting at 1. */
  next(what: string): number {
    const count = this.count(what) + 1;
    this.counts.set(what, count);
    return count;
  }

  count(what: string): number {
    return this.counts.get(what) ?? 0;
  }

  /** Aborts whatever the operation is waiting for, and lets nothing further begin. */
  stop(reason: OutlastError, end: { canceling?: true; supersededBy?: string } = {}): void {
    if (this.reason || (this.succeeded && !this.isContinuing)) return;
    this.reason = reason;
    this.isContinuing = false;
    this.memo.update({ error: toRunError(reason), ...end });
    this.scope.cancel();
  }

  /**
   * Marks the run as succeeded, so that a later cancel has no effect, unless the run is continuing. Whatever the
   * operation left running is aborted.
   */
  succeed(): void {
    this.succeeded = true;
    for (const name of this.races?.forgotten() ?? []) {
      this.log.warn(
        `The operation returned while "${name}" was still under way, so it is aborted or never begins. Await it.`,
        { step: name },
      );
    }
    if (this.pendingCalls.size > 0) this.scope.cancel();
  }

  /**
   * Wraps each call that the operation can await. The call is rejected once the run is stopping, and its errors become
   * `OutlastError`s. `work` is told whether it is shielded from the stop, as a rollback is.
   */
  guard<T>(work: (shielded: boolean) => Promise<T>): Promise<T> {
    return this.track(this.guarded(work));
  }

  /** As `guard`, for a call of a step or a child, which may first have to wait for its turn. */
  call<T>({ name, argument, local }: Call, work: (shielded: boolean) => Promise<T>): Promise<T> {
    this.warnOfLosses(`The argument of "${name}"`, argument);
    if (this.hasThrownReason && this.isOver(this.isShielded()) && this.next(`skipped ${name}`) === 1) {
      this.log.warn(
        `"${name}" was not run, because the run is stopping. To clean up after a cancel or a deadline, use run.onRollback in place of catch or finally.`,
        { step: name },
      );
    }
    if (this.isOfFirstRelease) return this.guard(work);
    return this.track(this.queues[local ? 'local' : 'remote'].add(argument.size, () => this.guarded(work)));
  }

  warnOfLosses(what: string, { losses }: Snapshot): void {
    if (losses.length > 0 && this.next(`losses ${what}`) === 1) this.log.warn(lossWarning(what, losses));
  }

  /** What a step or a child failed with, as the operation sees it. */
  errorOf(thrown: unknown): OutlastError {
    // The first release rejected a circular argument with another code, and its runs may have branched on that.
    if (this.isOfFirstRelease && hasCode(thrown, 'invalid_value')) {
      const message = 'A value refers to itself, or is nested more than 500 deep.';
      return new OutlastError('too_large', message, { fix: thrown.fix, retry: false });
    }
    return toOutlastError(thrown, 'step_failed', this.isOfFirstRelease);
  }

  async whilePending<T>(call: PendingCall, work: () => Promise<T>): Promise<T> {
    this.pendingCalls.add(call);
    try {
      return await work();
    } finally {
      this.pendingCalls.delete(call);
    }
  }

  private async guarded<T>(work: (shielded: boolean) => Promise<T>): Promise<T> {
    const shielded = this.isShielded();
    if (this.isOver(shielded)) return this.refuse(++this.refusals > MAX_REFUSALS);
    try {
      return await work(shielded);
    } catch (error) {
      if (this.isOver(shielded)) return this.refuse(false);
      // A scope of the user's own, or of a map, expects Temporal's error.
      if (isCancellation(error) && CancellationScope.current().consideredCancelled) throw error;
      throw this.errorOf(error);
    }
  }

  private track<T>(promise: Promise<T>): Promise<T> {
    if (this.races) return this.races.adopt(promise);
    // The operation may await it later or never, and an unhandled rejection would stall the run.
    promise.catch(() => {});
    return promise;
  }

  private canceled(error: unknown): Promise<never> {
    return this.isOver(this.isShielded()) ? this.refuse(false) : Promise.reject(error);
  }

  private isOver(shielded: boolean): boolean {
    return !shielded && (this.reason !== undefined || this.succeeded);
  }

  private refuse(silently: boolean): Promise<never> {
    if (!this.reason || silently) return new Promise(() => {});
    this.hasThrownReason = true;
    return Promise.reject(stopped(this.reason));
  }

  private isShielded(): boolean {
    let scope: CancellationScope | undefined = CancellationScope.current();
    while (scope && scope !== this.scope && scope.cancellable) scope = scope.parent;
    return scope !== this.scope;
  }
}

/** Both an `OutlastError` with the reason's code, and a cancellation to Temporal's `isCancellation`. */
function stopped({ code, message }: OutlastError): Error {
  return Object.assign(new CancelledFailure(message), { code, [errorBrand]: true, toJSON: () => ({ code, message }) });
}

/** Each run's state, by the run's root cancellation scope. */
const runScopes = new WeakMap<CancellationScope, RunScope>();

function rootScope(scope = CancellationScope.current()): CancellationScope {
  return scope.parent ? rootScope(scope.parent) : scope;
}

/** The run whose code is running, once its function has been called. */
export function currentRunScope(): RunScope | undefined {
  return runScopes.get(rootScope());
}

/**
 * Returns a getter for state that `make` creates once per run. All runs share this folder's modules, so the modules
 * themselves must hold no state.
 */
export function perRun<State extends object>(make: (runScope: RunScope) => State): (runScope: RunScope) => State {
  const states = new WeakMap<RunScope, State>();
  return (runScope) => states.get(runScope) ?? (states.set(runScope, make(runScope)).get(runScope) as State);
}
