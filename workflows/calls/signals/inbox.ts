/** One signal's unread payloads and pending waits, and the rules for which wait gets which. It does no I/O. */
import { type Contender, isAbandoned } from '../../run/races.js';
import type { Received } from './receive.js';

export interface Signal extends Received {
  /** Its place among all the signals of the run. */
  order: number;
  receivedMs: number;
  /** A promise that got this signal after it had lost a race. If that is awaited after all, the signal is spent. */
  lentTo?: Contender;
}

export interface SignalWait {
  /** Of the promise that the operation holds. */
  contender: Contender;
  /** When its timeout passed, if it has. It may still take a signal that had come by then. */
  expiredMs?: number;
}

export class Inbox<Wait extends SignalWait> {
  signals: Signal[] = [];
  /** Oldest first. */
  readonly waits = new Set<Wait>();

  /**
   * The waits that are first in line, oldest first. A wait that was pending when a foreign promise lost a race may be
   * what that promise waits for, so newer waits go before it.
   */
  firstInLine(foreignLosers: readonly Contender[]): Wait[] {
    const lastLoser = foreignLosers.findLastIndex((loser) => loser.state === 'pending' && isAbandoned(loser));
    const rank = ({ contender }: Wait): number => Math.min(contender.askedAfter, lastLoser + 1);
    const waits = [...this.waits].filter((wait) => !isAbandoned(wait.contender) && !this.hasTimedOut(wait));
    const best = waits.reduce((most, wait) => Math.max(most, rank(wait)), 0);
    return waits.filter((wait) => rank(wait) === best);
  }

  hasTimedOut({ expiredMs }: Wait): boolean {
    return expiredMs !== undefined && (this.signals[0]?.receivedMs ?? Infinity) > expiredMs;
  }

  dropSpentSignals(): void {
    this.signals = this.signals.filter(({ lentTo }) => !lentTo || isAbandoned(lentTo));
  }
}
