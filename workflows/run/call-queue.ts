import { CancellationScope, patched, sleep } from '@temporalio/workflow';
import { KIB } from '../../contract/limits.js';
import { isReplaying } from '../temporal-internals/is-replaying.js';
import { MAX_IN_FLIGHT } from './budget.js';

export interface QueueLimits {
  /** How many calls may run at once. */
  running: number;
  /** Calls that may begin in one workflow task. */
  perTask: number;
}

/** A workflow task has 5 s to make its calls and store their arguments, even on a busy machine. */
export const REMOTE_LIMITS: QueueLimits = { running: MAX_IN_FLIGHT, perTask: 100 };
/** Local steps run within a task, which Temporal's SDK can extend for as long as the run's code keeps yielding. */
export const LOCAL_LIMITS: QueueLimits = { running: 32, perTask: Infinity };

/** How many small calls a call counts as. Among many, an argument of over 1 KiB is written to storage. */
function weightOf(argumentBytes: number): number {
  return argumentBytes <= KIB ? 1 : 5 + argumentBytes / (50 * KIB);
}

/**
 * The calls that may have begun in the current workflow task. A new round means that a task has ended since the last
 * began.
 */
interface Round {
  number: number;
  calls: number;
  weight: number;
  hasTimer?: true;
}

interface Waiter {
  argumentBytes: number;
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
  private round: Round = { number: 1, calls: 0, weight: 0 };
  /**
   * A child scope for each scope that a call has waited in. Running the original scope again would restart its timeout.
   */
  private readonly inner = new WeakMap<CancellationScope, CancellationScope>();

  constructor(
    private readonly limits: QueueLimits,
    /** Returns what a call that was canceled while it waited ends with. It is called in the call's scope. */
    private readonly onCanceled: (error: unknown) => Promise<never>,
  ) {}

  add<T>(argumentBytes: number, start: () => Promise<T>): Promise<T> {
    const scope = CancellationScope.current();
    if (scope.consideredCancelled) return start();
    if (this.waiting.length === 0 && this.hasRoom()) return this.begin(argumentBytes, start);
    const inner = this.inner.get(scope) ?? this.watch(scope);
    const outcome = new Promise((resolve) => this.waiting.push({ argumentBytes, scope: inner, start, resolve }));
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
    return this.running < this.limits.running && !this.isRoundFull();
  }

  /**
   * A deploy may change the size of arguments, so a round that ends because of their size records a marker for replays
   * to follow.
   */
  private isRoundFull(): boolean {
    const { number, calls, weight } = this.round;
    const { perTask } = this.limits;
    if (calls >= perTask) return true;
    if (calls === 0 || perTask === Infinity) return false;
    return (weight >= perTask || isReplaying()) && patched(`outlast-round-${number}-${calls}`);
  }

  private begin<T>(argumentBytes: number, start: () => Promise<T>): Promise<T> {
    const { round } = this;
    round.calls++;
    round.weight += weightOf(argumentBytes);
    this.running++;
    const end = (): void => {
      this.running--;
      this.endRound(round);
    };
    const outcome = start();
    outcome.then(end, end);
    return outcome;
  }

  private endRound(round: Round): void {
    if (round === this.round) this.round = { number: round.number + 1, calls: 0, weight: 0 };
    this.advance();
  }

  private advance(): void {
    while (this.waiting.length > 0 && this.hasRoom()) {
      const { argumentBytes, scope, start, resolve } = this.waiting.shift() as Waiter;
      resolve(scope.run(() => this.begin(argumentBytes, start)));
    }
    const { round } = this;
    if (this.waiting.length === 0 || round.hasTimer || this.running >= this.limits.running) return;
    // The calls of this round may take hours, so a timer triggers the next workflow task.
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
