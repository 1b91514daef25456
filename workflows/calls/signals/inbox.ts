/** One signal's unread payloads and pending waits, and the rules for which wait gets which. It does no I/O. */
import { type Contender, isAbandoned } from '../../run/races.js';
import type { Received } from './receive.js';

export interface Signal extends Received {
  receivedMs: number;
  /**
   * A promise that received this signal after losing a race. If that promise is awaited after all, the signal is
   * consumed.
   */
  lentTo?: Contender;
}

export interface SignalWait {
  /** The race state of the promise that the operation holds. */
  contender: Contender;
  /** When its timeout passed, if it has. The wait may still take a signal that had arrived by then. */
  expiredMs?: number;
}

export class Inbox<Wait extends SignalWait> {
  signals: Signal[] = [];
  /** Oldest first. */
  readonly waits = new Set<Wait>();

  /**
   * The waits that are first in line, oldest first. If a promise made by the operation's own code loses a race, it may
   * depend on any wait that was pending then, so newer waits go before those.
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
