import type { Kept, PastSignal } from '../../contract/temporal/seed.js';

/** `order` is the signal's position among all the signals of the run. */
export type SignalHandler = (order: number, args: unknown[]) => void;

export interface Listener {
  handle: SignalHandler;
  isWaiting(): boolean;
}

export interface Unread {
  name: string;
  at: number;
  order: number;
  args: unknown[];
}

/**
 * Gives a resumed run the failed run's signals again. Each is held back until something waits for it, so that it keeps
 * its place among the ends of calls. Signals that are sent to the resumed run come after all of them.
 */
export class PastSignals {
  /** By name, the earliest last. */
  private readonly unread = new Map<string, Unread[]>();
  private readonly listeners = new Map<string, Listener>();
  private arrived?: (() => void)[] = [];

  static async of(signals: PastSignal[], read: (kept: Kept) => Promise<unknown>): Promise<PastSignals> {
    const past = new PastSignals();
    for (const { name, at, args: kept } of signals) {
      const args = ('value' in kept ? kept.value : await read(kept)) as unknown[];
      if (!past.unread.has(name)) past.unread.set(name, []);
      // Signals from earlier generations are numbered up to -1, and the run's own from 0.
      past.unread.get(name)?.push({ name, at, order: -1 / (1 + at), args });
    }
    for (const list of past.unread.values()) list.reverse();
    return past;
  }

  /** Returns the handler for the signals that are sent to this run. */
  listen(name: string, listener: Listener): SignalHandler {
    this.listeners.set(name, listener);
    if (!this.arrived) this.flush();
    return (order, args) => {
      if (this.arrived) this.arrived.push(() => listener.handle(order, args));
      else listener.handle(order, args);
    };
  }

  /** The earliest signal that something waits for. With `all`, a handler is enough. */
  next(all = false): Unread | undefined {
    let next: Unread | undefined;
    for (const [name, { isWaiting }] of this.listeners) {
      const first = this.unread.get(name)?.at(-1);
      if (first && first.at < (next?.at ?? Infinity) && (all || isWaiting())) next = first;
    }
    return next;
  }

  /** Takes what `next` returned. */
  deliver({ name, order, args }: Unread): void {
    this.unread.get(name)?.pop();
    this.listeners.get(name)?.handle(order, args);
  }

  /** Whether something waits for a signal. */
  isAwaited(): boolean {
    return [...this.listeners.values()].some(({ isWaiting }) => isWaiting());
  }

  /** Delivers every signal that has a handler, and holds none back from now on. */
  flush(): void {
    for (let next = this.next(true); next; next = this.next(true)) this.deliver(next);
    const { arrived = [] } = this;
    this.arrived = undefined;
    for (const deliver of arrived) deliver();
  }

  /** Removes and returns the signals that have no handler. */
  takeRest(): Unread[] {
    const rest = [...this.unread.values()].flatMap((list) => list.toReversed());
    this.unread.clear();
    return rest;
  }
}
