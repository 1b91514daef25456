/**
 * JavaScript never tells a promise that it has lost a race. But a wait that has lost must not take a signal from the
 * wait that the operation is now blocked on, and a step that has lost must not be reported as never awaited. So each
 * run tracks its races.
 */
import { workflowInfo } from '@temporalio/workflow';

/** How the first promise must settle for the others to lose, in `race`, `any` and `all` respectively. */
export type DecidedBy = 'settled' | 'fulfilled' | 'rejected';

export interface Contender {
  state: 'pending' | 'fulfilled' | 'rejected';
  /**
   * Whether the operation's own code made the promise, as an `async` function or `.then` does. What it waits for is
   * unknown.
   */
  foreign: boolean;
  /** How many undecided races it is in. */
  races: number;
  lost: boolean;
  /** Whether anything but a race has asked for its value. That is known only from `watchUse` on. */
  used: boolean;
  /** How many foreign promises had lost when it was last asked for. Those that lost later may be waiting for it. */
  askedAfter: number;
}

const nativeThen = Promise.prototype.then;

/** Nothing is waiting for its value now, though the operation may still await it later. */
export function isAbandoned(contender?: Contender): boolean {
  return contender !== undefined && contender.lost && contender.races === 0 && !contender.used;
}

export class Races {
  /** Foreign promises, in the order that they lost. */
  readonly foreignLosers: Contender[] = [];
  /** They are called when a promise is abandoned, or is awaited again. */
  readonly listeners: (() => void)[] = [];
  /** Whether a `run.waitFor` is pending. */
  awaitsSignal = false;
  /** How many calls of `run.ask` are pending. */
  questions = 0;
  private readonly contenders = new WeakMap<object, Contender>();
  private readonly calls = new Map<Contender, { name: string; taskEventId: number; foreignLosers: number }>();

  /** While a signal is awaited, the others in a `Promise.all` that fails count as losers too. */
  get watchesAll(): boolean {
    return this.awaitsSignal || this.questions > 0;
  }

  /**
   * Tracks a promise that Outlast returns. The operation may await it later or never, so its rejection is handled here.
   */
  adopt<T>(promise: Promise<T>): Promise<T> {
    const contender = this.add(promise, false);
    const end = (state: Contender['state']) => (): void => {
      contender.state = state;
      this.calls.delete(contender);
    };
    void promise.then(end('fulfilled'), end('rejected'));
    return promise;
  }

  contenderOf(promise: object): Contender | undefined {
    return this.contenders.get(promise);
  }

  /** Tracks a call of a step or a child, which `forgotten` lists if it is still running. */
  expectAwait(promise: object, name: string): void {
    const call = { name, taskEventId: workflowInfo().historyLength, foreignLosers: this.foreignLosers.length };
    this.calls.set(this.contenders.get(promise) as Contender, call);
  }

  /**
   * The names of the running calls that have lost no race. Use them only for logging, because a replay may find others.
   */
  forgotten(): Set<string> {
    const newest = this.foreignLosers.findLastIndex(({ state }) => state === 'pending');
    const { historyLength } = workflowInfo();
    // A foreign loser may be waiting for any call, except one that was made only just now.
    const forgotten = [...this.calls].filter(
      ([{ lost }, call]) =>
        !lost && (newest < 0 || (call.foreignLosers > newest && call.taskEventId === historyLength)),
    );
    return new Set(forgotten.map(([, { name }]) => name));
  }

  /** Yields a wrapper for each input of a race, to be passed to the native method. */
  *enter(inputs: Iterable<unknown>, decidedBy: DecidedBy): Iterable<Promise<unknown>> {
    const entered: [Promise<unknown>, Contender][] = [];
    let decided = false;
    const end = (contender: Contender, state: Contender['state']): void => {
      contender.state = state;
      if (decided || (decidedBy !== 'settled' && decidedBy !== state)) return;
      decided = true;
      for (const [promise, each] of entered) if (each !== contender) this.lose(promise, each);
      this.changed();
    };

    for (const input of inputs) {
      const promise = input instanceof Promise ? input : Promise.resolve(input);
      const contender = this.contenders.get(promise) ?? this.add(promise, true);
      entered.push([promise, contender]);
      this.ask(contender, () => contender.races++);
      yield nativeThen.call(
        promise,
        (value) => (end(contender, 'fulfilled'), value),
        (error) => {
          end(contender, 'rejected');
          throw error;
        },
      );
    }
  }

  /** From now on, notices when something asks for the promise's value. */
  watchUse(promise: Promise<unknown>, contender: Contender): void {
    if (Object.hasOwn(promise, 'then') || !Object.isExtensible(promise)) return;
    this.contenders.set(promise, contender);
    const then: Promise<unknown>['then'] = (onFulfilled, onRejected) => {
      const derived = nativeThen.call(promise, onFulfilled, onRejected);
      if (onFulfilled) this.ask(contender, () => (contender.used = true));
      // A `.catch` only passes the value on.
      else this.watchUse(derived, contender);
      return derived as Promise<never>;
    };
    // `await` calls `then` only on a promise whose constructor is not `Promise`.
    void Object.defineProperties(promise, { then: { value: then }, constructor: { value: Object } });
  }

  /** Returns a function that says whether the operation has received the value of a promise that Outlast returned. */
  watchReceipt(promise: Promise<unknown>): () => boolean {
    const contender = this.contenders.get(promise) as Contender;
    this.watchUse(promise, contender);
    // The winner of a race is never taken out of it.
    return () => contender.state === 'fulfilled' && (contender.used || contender.races > 0);
  }

  private add(promise: object, foreign: boolean): Contender {
    const askedAfter = this.foreignLosers.length;
    const contender: Contender = { state: 'pending', foreign, races: 0, lost: false, used: false, askedAfter };
    this.contenders.set(promise, contender);
    return contender;
  }

  private ask(contender: Contender, how: () => unknown): void {
    how();
    contender.askedAfter = this.foreignLosers.length;
    if (contender.lost) this.changed();
  }

  private lose(promise: Promise<unknown>, contender: Contender): void {
    contender.races--;
    if (contender.state !== 'pending') return;
    if (contender.foreign && !contender.lost) this.foreignLosers.push(contender);
    contender.lost = true;
    this.watchUse(promise, contender);
  }

  private changed(): void {
    for (const listener of this.listeners) listener();
  }
}
