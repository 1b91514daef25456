import { grant, type Grants, type Rate, slackMs } from '../../contract/flow/rate.js';

/** The longest expected wait for which a step stays in the worker. One that has been postponed before stays for longer. */
const STAY_MS = { first: 6000, returning: 20_000 };
const EARLY_MS = 4000;
const MAX_GATHER_MS = 5000;
const REQUEST_MARGIN_MS = 200;

/**
 * The steps that wait on a metered worker for their turns under one rate limit. A short wait here is free, a long one
 * costs heartbeats, and a postponement or a request for turns costs one Action. So steps wait here only for seconds,
 * and ask for their turns together. It only estimates: every turn still comes from the pacer.
 */
export class MeteredLine {
  readonly maxPostponeMs = 600_000;
  /** How long no step may wait here, although others are postponed. */
  readonly emptyForMs: number;
  /** How long before its turn a postponed step returns, so that many share a request and still fit into the slots. */
  readonly earlyMs: number;
  /** The turns that the admitted steps are expected to get. */
  private expected: Grants = [];
  private lastGrantedMs = 0;

  constructor(
    private readonly rate: Rate,
    slots: number,
  ) {
    this.emptyForMs = rate.windowMs + slackMs(rate);
    this.earlyMs = Math.min(EARLY_MS, Math.floor(slots / 2 / rate.count) * rate.windowMs);
  }

  nextTurnMs(nowMs: number): number {
    return grant(this.expected, this.rate, nowMs).atMs;
  }

  /** Adds a step to the line, unless its turn is too far away. */
  admit(nowMs: number, returning: boolean): boolean {
    const { grants, atMs } = grant(this.expected, this.rate, nowMs);
    if (atMs - nowMs > (returning ? STAY_MS.returning : STAY_MS.first)) return false;
    this.expected = grants;
    return true;
  }

  /** Takes the last turn of a response. It is later than expected if other workers share the limit. */
  noteGranted(atMs: number): void {
    this.lastGrantedMs = atMs;
    const lateMs = Math.max(0, atMs - (this.expected.at(-1)?.toMs ?? atMs));
    this.expected = this.expected.map(({ fromMs, toMs, count }) => ({
      fromMs: fromMs + lateMs,
      toMs: toMs + lateMs,
      count,
    }));
  }

  /** How long a request can wait for more steps. No new turn comes before the last one granted, so none is lost. */
  gatherForMs(nowMs: number, roundTripMs: number): number {
    const spareMs = this.lastGrantedMs - nowMs - 2 * roundTripMs - REQUEST_MARGIN_MS;
    return Math.min(Math.max(spareMs, 0), MAX_GATHER_MS);
  }
}
