import { CancellationScope, CancelledFailure, isCancellation, workflowInfo } from '@temporalio/workflow';
import { errorBrand, type OutlastError } from '../../contract/errors.js';
import type { Progress } from '../../contract/progress.js';
import type { StepStatus, Wait } from '../../contract/run.js';
import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { Gate } from '../../contract/temporal/flow.js';
import { type Envelope, MEMO, type RunFacts } from '../../contract/temporal/formats.js';
import { Budget } from './budget.js';
import { Memo, Shown } from './memo.js';
import { TaskStart } from './task-start.js';

/** Code that catches every error and calls again would spin for ever once its run is stopping. */
const MAX_REFUSALS = 100;

/** A step or a child that is under way. */
export interface Busy {
  name: string;
  /** The run waits for it past the grace: it is a rollback's, or a child with a grace of its own. */
  awaited: boolean;
}

/** The state of one run, which every call that the operation makes shares. */
export class Life {
  readonly id = workflowInfo().workflowId;
  /** As the run was started with them. */
  readonly facts = (workflowInfo().memo?.[MEMO.facts] ?? {}) as Partial<RunFacts>;
  /** The operation runs in it, and only `stop` and `succeed` cancel it. */
  readonly scope = new CancellationScope();
  readonly memo = new Memo();
  readonly budget = new Budget();
  readonly taskStart = new TaskStart();
  readonly waits = new Shown<Wait>((waitingFor) => this.memo.update({ waitingFor }));
  readonly retrying = new Shown<StepStatus>((retrying) => this.memo.update({ retrying }));
  readonly busy = new Set<Busy>();
  readonly rollbacks: (() => unknown)[] = [];
  /** Why the run will not succeed. The first reason stands. */
  reason?: OutlastError;
  /** Its own or an ancestor's, whichever comes first. */
  deadlineAtMs?: number;
  /** Those that it may have a place in, and must leave when it ends. */
  gates: Gate[];
  /** The newest that any step has reported. */
  stepProgress?: Progress;
  private succeeded = false;
  private refusals = 0;
  private readonly counts = new Map<string, number>();

  /** Construct it outside any scope that can be canceled. */
  constructor(readonly envelope: Partial<Envelope>) {
    lives.set(rootScope(), this);
    this.deadlineAtMs = envelope.deadlineAtMs;
    this.gates = envelope.terms?.gates ?? [];
  }

  /** 1, 2, 3… for each thing counted. */
  next(what: string): number {
    const count = (this.counts.get(what) ?? 0) + 1;
    this.counts.set(what, count);
    return count;
  }

  /** Aborts whatever the operation is waiting for, and lets nothing further begin. */
  stop(reason: OutlastError, end: { canceling?: true; supersededBy?: string } = {}): void {
    if (this.reason || this.succeeded) return;
    this.reason = reason;
    this.memo.update({ error: toRunError(reason), ...end });
    this.scope.cancel();
  }

  /** From here on a cancel comes too late. What the operation left running is aborted. */
  succeed(): void {
    this.succeeded = true;
    if (this.busy.size > 0) this.scope.cancel();
  }

  /**
   * Wraps each call that the operation can wait for: it is refused once the run is stopping, and its errors become ours.
   * `work` is told if it is shielded from that, as a rollback is.
   */
  guard<T>(work: (shielded: boolean) => Promise<T>): Promise<T> {
    const guarded = this.guarded(work);
    // The operation may await it later or never, and an unhandled rejection would stall the run.
    guarded.catch(() => {});
    return guarded;
  }

  async whileBusy<T>(busy: Busy, work: () => Promise<T>): Promise<T> {
    this.busy.add(busy);
    try {
      return await work();
    } finally {
      this.busy.delete(busy);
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
      throw toOutlastError(error, 'step_failed');
    }
  }

  private isOver(shielded: boolean): boolean {
    return !shielded && (this.reason !== undefined || this.succeeded);
  }

  private refuse(silently: boolean): Promise<never> {
    return this.reason && !silently ? Promise.reject(stopped(this.reason)) : new Promise(() => {});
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

/** By the run's root scope. */
const lives = new WeakMap<CancellationScope, Life>();

function rootScope(scope = CancellationScope.current()): CancellationScope {
  return scope.parent ? rootScope(scope.parent) : scope;
}

/** The run whose code is running, once its function has been called. */
export function currentLife(): Life | undefined {
  return lives.get(rootScope());
}

/** Gives a function that gives a run's own `make()`. This folder's modules are loaded once for all runs, and keep no state. */
export function perRun<State extends object>(make: (life: Life) => State): (life: Life) => State {
  const states = new WeakMap<Life, State>();
  return (life) => states.get(life) ?? (states.set(life, make(life)).get(life) as State);
}
