import type { RunError } from '../../contract/errors/outlast-error.js';
import { grant, type Grants, type Rate, slackMs } from '../../contract/flow/rate.js';
import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { TurnsRequest } from '../../contract/temporal/flow.js';
import type { RateLimitWait } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { abortable, delay } from '../../common/abort.js';
import { backoffMs } from '../../common/retry.js';
import type { Lease } from './heartbeats/lease.js';
import { MeteredTurns } from './metered-turns.js';

const BACKOFF = { firstMs: 200, longestMs: 2000 };
const MIN_POSTPONE_MS = 200;
/** A postponed step is retried this long before its turn is expected. */
const EARLY_MS = 500;
const MAX_POSTPONE_MS = { usual: 60_000, metered: 600_000 };
const GATHER_CHECK_MS = 50;
const FORGET_AFTER_MS = 2000;
/** A shorter wait would be over before a status could show it. */
const SHOWN_FROM_MS = 1000;

export interface Postponement {
  delayMs: number;
  wait: RateLimitWait;
  /** Whether `wait.untilMs` is a turn that the step has been granted, and not an estimate. */
  isReserved?: true;
}

/** A step that waits for its turn. */
export interface Waiter<T> {
  signal: AbortSignal;
  lease?: Lease;
  /** Whether it has been postponed before. */
  isReturning: boolean;
  /** How long it waited in Temporal's queue for a worker. */
  queuedMs: number;
  /** The turn that it reserved before it was postponed. */
  reservedMs?: number;
  warmUp(): Promise<unknown> | undefined;
  /** Receives what the run's status should show about the wait, if anything. */
  onWait(wait?: RateLimitWait): void;
  begin(): Promise<T>;
  postpone(postponement: Postponement): Promise<T>;
}

/**
 * Makes one worker's steps wait for their turns under one rate limit. A waiting step occupies one of the worker's
 * slots, so only a few wait here. The others are postponed, which returns them to Temporal for a while.
 */
export class RateLimiter {
  private waiting = 0;
  private lastLeftMs = 0;
  private readonly pendingTurns = new Map<(atMs: number) => void, Waiter<unknown>>();
  private fetching = false;
  /** Why the last request for turns failed, if it did. */
  private error?: RunError;
  /** How far ahead to ask, so that a turn has not passed by the time the response is here. */
  private leadMs = 150;
  /**
   * The turns that the steps would get if this were the only worker. It is used only to decide how long to postpone
   * them.
   */
  private forecast: Grants = [];
  private readonly metered?: MeteredTurns;

  constructor(
    private readonly rate: Rate,
    private readonly slots: number,
    private readonly request: (request: TurnsRequest) => Promise<number[]>,
    isMetered = false,
  ) {
    if (isMetered) this.metered = new MeteredTurns(rate, slots);
  }

  /**
   * Calls `begin` at the step's turn, with no delay in between, or `postpone` if the step cannot wait here. If the step
   * misses its turn, it waits for another.
   */
  async atTurn<T>(waiter: Waiter<T>): Promise<T> {
    const { signal, lease } = waiter;
    const arrivedMs = Date.now();
    const reserving = this.metered?.mayReserve(waiter.queuedMs) ? this.metered : undefined;
    let reservedMs = (waiter.reservedMs ?? 0) > arrivedMs ? waiter.reservedMs : undefined;
    const postponement = reservedMs === undefined && this.postponeIfFull(waiter.isReturning, reserving);
    if (postponement) return waiter.postpone(postponement);
    // A step that has returned for its turn is about to begin, so it keeps no other from asking for one.
    const weight = Number(reservedMs === undefined);
    this.waiting += weight;
    try {
      await abortable(Promise.resolve(waiter.warmUp()), signal);
      for (; ; reservedMs = undefined) {
        const atMs = reservedMs ?? (await this.nextTurn(waiter));
        // A step that has missed one reserved turn, perhaps because its process is slow to start, would miss the next.
        const delayMs = waiter.reservedMs === undefined && reserving?.postponeForMs(atMs, arrivedMs, Date.now());
        if (delayMs) return waiter.postpone({ delayMs, wait: { untilMs: atMs }, isReserved: true });
        waiter.onWait(atMs - Date.now() > SHOWN_FROM_MS ? { untilMs: atMs } : undefined);
        // The lease is renewed early, because a round trip at the turn itself could make the step miss it.
        await lease?.cover(atMs);
        while (Date.now() < atMs) await delay(atMs - Date.now(), signal);
        await lease?.cover();
        // Half the slack is left for the step's code to reach whatever the limit protects.
        if (Date.now() <= atMs + slackMs(this.rate) / 2) return waiter.begin();
      }
    } finally {
      this.waiting -= weight;
      this.lastLeftMs = Date.now();
    }
  }

  /** If a step cannot wait here, returns how long to postpone it. */
  private postponeIfFull(isReturning: boolean, reserving?: MeteredTurns): Postponement | undefined {
    const { rate, metered } = this;
    const nowMs = Date.now();
    const grantedMs = metered?.lastGrantedMs ?? 0;
    if (this.waiting === 0 && nowMs - Math.max(this.lastLeftMs, grantedMs) > FORGET_AFTER_MS) this.forecast = [];
    const hasRoom = reserving?.hasRoom(nowMs, this.pendingTurns.size) ?? this.waiting < rate.count * 2;
    const hasSlot = hasRoom && this.waiting < this.slots;
    if (hasSlot && isReturning) return undefined;
    const { grants, atMs } = grant(this.forecast, rate, Math.max(nowMs, grantedMs));
    const longestMs = Math.max(metered ? MAX_POSTPONE_MS.metered : MAX_POSTPONE_MS.usual, rate.windowMs);
    if (atMs - nowMs < longestMs) this.forecast = grants;
    if (hasSlot) return undefined;
    const delayMs = Math.ceil(Math.min(Math.max(atMs - nowMs - EARLY_MS, MIN_POSTPONE_MS), longestMs));
    return { delayMs, wait: compact({ untilMs: Math.max(atMs, nowMs + delayMs), error: this.error }) };
  }

  private nextTurn(waiter: Waiter<unknown>): Promise<number> {
    let resolveTurn: (atMs: number) => void;
    const turn = new Promise<number>((resolve) => this.pendingTurns.set((resolveTurn = resolve), waiter));
    if (!this.fetching) void this.fetch();
    return abortable(turn, waiter.signal).finally(() => this.pendingTurns.delete(resolveTurn));
  }

  /** Sends one request at a time for all waiting steps, because a pacer accepts only ten requests at once. */
  private async fetch(): Promise<void> {
    this.fetching = true;
    let failures = 0;
    while (this.pendingTurns.size > 0) {
      if (this.metered) await this.gather(this.metered.gatherUntilMs(Date.now(), this.leadMs));
      if (this.pendingTurns.size === 0) break;
      const requestedMs = Date.now();
      try {
        const times = await this.request({
          ...this.rate,
          turns: this.pendingTurns.size,
          notBeforeMs: requestedMs + this.leadMs,
          ...(this.metered && { metered: true }),
        });
        if (this.metered) this.metered.lastGrantedMs = times.at(-1) ?? 0;
        this.leadMs = Math.min(Date.now() - requestedMs, 2000);
        this.error = undefined;
        [...this.pendingTurns.keys()].slice(0, times.length).forEach((resolveTurn, index) => {
          this.pendingTurns.delete(resolveTurn);
          resolveTurn(times[index] as number);
        });
      } catch (thrown) {
        this.error = toTurnError(thrown);
        for (const waiter of this.pendingTurns.values()) waiter.onWait({ error: this.error });
        await delay(backoffMs(BACKOFF, ++failures));
      }
    }
    this.fetching = false;
  }

  /** Lets more steps join a request, for as long as there are slots for them. */
  private async gather(untilMs: number): Promise<void> {
    const isWorthWaiting = (): boolean => this.pendingTurns.size > 0 && this.pendingTurns.size < this.slots / 2;
    while (Date.now() < untilMs && isWorthWaiting()) await delay(Math.min(GATHER_CHECK_MS, untilMs - Date.now()));
  }
}

function toTurnError(thrown: unknown): RunError {
  const { code, message, fix, cause } = toOutlastError(thrown, 'unavailable');
  const detail = fix ? undefined : ((cause as Error | undefined)?.cause as Error | undefined)?.message;
  return toRunError({
    code,
    message: `The step cannot get a turn under its rate limit: ${message}${detail ? `: ${detail}` : ''}`,
    fix: fix ?? 'Rate limits need workflow updates, which Temporal has from version 1.26.2. The step keeps asking.',
  });
}
