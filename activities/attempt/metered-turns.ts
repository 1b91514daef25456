/**
 * How a metered worker's steps wait under a rate limit. A wait of seconds in the worker is free, a longer one costs
 * heartbeats, and a postponement or a request for turns costs one Action. So steps ask for their turns together, and one
 * whose turn is far away reserves it: it is postponed until just before that time, with the turn in its heartbeat.
 */
import type { Info } from '@temporalio/activity';
import type { Rate } from '../../contract/flow/rate.js';
import type { StepPolicy } from '../../contract/options/step.js';
import type { Heartbeat } from '../../contract/temporal/formats.js';

/** A step that has been in the worker for less than this has sent no heartbeat. */
const FREE_WAIT_MS = 9000;
const EARLY_MS = { least: 1500, most: 3000 };
/** The turns of a canceled step go unused, so none is reserved further ahead than this, or than two windows. */
const HORIZON_MS = 120_000;
const MAX_GATHER_MS = 7000;
const REQUEST_MARGIN_MS = 200;

export class MeteredTurns {
  /** The last turn that the pacer has granted to this worker. No later request gets an earlier one. */
  lastGrantedMs = 0;
  /** How long before its turn a step returns. Those that have returned should fit into the slots. */
  private readonly earlyMs: number;

  constructor(
    private readonly rate: Rate,
    slots: number,
  ) {
    this.earlyMs = Math.min(Math.max(Math.floor(slots / rate.count) * rate.windowMs, EARLY_MS.least), EARLY_MS.most);
  }

  /** A step that Temporal's queue has delayed for long would return too late for a reserved turn, and waste it. */
  mayReserve(queuedMs: number): boolean {
    return queuedMs < this.earlyMs;
  }

  /** Whether a step may ask for a turn, after `asking` others. */
  hasRoom(nowMs: number, asking: number): boolean {
    const { count, windowMs } = this.rate;
    const aheadMs = Math.max(0, this.lastGrantedMs - nowMs) + (asking / count) * windowMs;
    return aheadMs < Math.max(HORIZON_MS, 2 * windowMs);
  }

  /** How long to postpone a step that has this turn, unless it is cheaper to keep it in the worker. */
  postponeForMs(atMs: number, arrivedMs: number, nowMs: number): number | undefined {
    const delayMs = Math.floor(atMs - nowMs - this.earlyMs);
    return atMs - arrivedMs > FREE_WAIT_MS && delayMs > 0 ? delayMs : undefined;
  }

  /** Until when a request can wait for more steps without losing a turn. */
  gatherUntilMs(nowMs: number, roundTripMs: number): number {
    return Math.min(this.lastGrantedMs - 2 * roundTripMs - REQUEST_MARGIN_MS, nowMs + MAX_GATHER_MS);
  }
}

/** Only this attempt may use the turn, so it is never used twice, and only under this limit, which a deploy may change. */
export function reservationFor(attempt: number, { rateLimit }: StepPolicy): string {
  return [attempt, rateLimit?.count, rateLimit?.windowMs, rateLimit?.key].join(' ');
}

/** The turn that the previous attempt has reserved for this one. */
export function reservedTurnMs({ attempt, heartbeatDetails }: Info, policy: StepPolicy): number | undefined {
  const { untilMs, reservedFor } = (heartbeatDetails as Heartbeat | undefined)?.rateLimit ?? {};
  return reservedFor === reservationFor(attempt, policy) ? untilMs : undefined;
}
