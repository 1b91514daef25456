import { CancellationScope, sleep } from '@temporalio/workflow';
import { KIB, MIB } from '../../contract/limits.js';
import { MAX_IN_FLIGHT } from './budget.js';

export interface QueueLimits {
  /** Calls under way at once. */
  running: number;
  /** The weight of the calls that may begin in one workflow task. */
  perTask: number;
}

/** A workflow task has 5 s to make its calls and store their arguments, even on a busy machine. */
export const REMOTE_LIMITS: QueueLimits = { running: MAX_IN_FLIGHT, perTask: 100 };
/** Local steps run within a task, which Temporal's SDK can extend for as long as the run's code keeps yielding. */
export const LOCAL_LIMITS: QueueLimits = { running: 32, perTask: Infinity };

/** The classes are wide, so that a deploy which changes an argument a little leaves a run's history valid. */
export function weightOf(argumentBytes: number): number {
  if (argumentBytes < 16 * KIB) return 1;
  if (argumentBytes < 128 * KIB) return 3;
  return argumentBytes < MIB ? 10 : 50;
}

interface Waiter {
  weight: number;
  scope: CancellationScope;
  start(): Promise<unknown>;
  resolve(outcome: Promise<unknown>): void;
}

/**
 * Spreads calls that are made together over several workflow tasks, in order. A call that waits here costs one promise,
 * which matters because Temporal's SDK takes a stack trace for each.
 */
export class CallQueue {
  private waiting: Waiter[] = [];
  private running = 0;
  /** The calls that may have begun in the task under way. A new round shows that a task has ended since the last began. */
  private round = { weight: 0, hasTimer: false };
  /** For each scope that a call has waited in, one inside it. Running a scope again would start its timeout again. */
  private readonly inner = new WeakMap<CancellationScope, CancellationScope>();

  constructor(
    private readonly limits: QueueLimits,
    /** Returns what a call that was canceled while it waited ends with. It is called in the call's scope. */
    private readonly onCanceled: (error: unknown) => Promise<never>,
  ) {}

  add<T>(weight: number, start: () => Promise<T>): Promise<T> {
    const scope = CancellationScope.current();
    if (scope.consideredCancelled) return start();
    if (this.waiting.length === 0 && this.hasRoom()) return this.begin(weight, start);
    const inner = this.inner.get(scope) ?? this.watch(scope);
    const outcome = new Promise((resolve) => this.waiting.push({ weight, scope: inner, start, resolve }));
    this.advance();
    return outcome as Promise<T>;
  }

  private watch(parent: CancellationScope): CancellationScope {
    const scope = new CancellationScope({ parent, cancellable: parent.cancellable });
    this.inner.set(parent, scope);
    if (scope.cancellable) scope.cancelRequested.catch((error: unknown) => this.cancel(scope, error));
    return scope;
  }

  private hasRoom(): boolean {
    return this.running < this.limits.running && this.round.weight < this.limits.perTask;
  }

  private begin<T>(weight: number, start: () => Promise<T>): Promise<T> {
    const { round } = this;
    round.weight += weight;
    this.running++;
    const end = (): void => {
      this.running--;
      this.endRound(round);
    };
    const outcome = start();
    outcome.then(end, end);
    return outcome;
  }

  private endRound(round: CallQueue['round']): void {
    if (round === this.round) this.round = { weight: 0, hasTimer: false };
    this.advance();
  }

  private advance(): void {
    while (this.waiting.length > 0 && this.hasRoom()) {
      const { weight, scope, start, resolve } = this.waiting.shift() as Waiter;
      resolve(scope.run(() => this.begin(weight, start)));
    }
    const { round } = this;
    if (this.waiting.length === 0 || round.hasTimer || round.weight < this.limits.perTask) return;
    // The calls of this round may take hours, so a timer brings about the next task.
    round.hasTimer = true;
    void CancellationScope.nonCancellable(() => sleep(1)).then(() => this.endRound(round));
  }

  private cancel(scope: CancellationScope, error: unknown): void {
    const canceled = this.waiting.filter((waiter) => waiter.scope === scope);
    if (canceled.length === 0) return;
    this.waiting = this.waiting.filter((waiter) => waiter.scope !== scope);
    const outcome = this.onCanceled(error);
    for (const { resolve } of canceled) resolve(outcome);
  }
}
