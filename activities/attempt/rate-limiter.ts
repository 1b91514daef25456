import type { RunError } from '../../contract/errors.js';
import { grant, type Grants, type Rate, slackMs } from '../../contract/flow/rate.js';
import { toOutlastError, toRunError } from '../../contract/temporal/failure.js';
import type { TurnsRequest } from '../../contract/temporal/flow.js';
import type { RateLimitWait } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';
import { abortable, delay } from '../../common/abort.js';
import type { Lease } from './lease.js';

const ASK_AGAIN_MS = { first: 200, longest: 2000 };
/** A step that was sent away comes back this much before its turn should come. */
const EARLY_MS = 500;
const MAX_AWAY_MS = 60_000;
const FORGET_AFTER_MS = 2000;
/** A shorter wait would be over before a status could show it. */
const SHOWN_FROM_MS = 1000;

/** A step that waits for its turn. */
export interface Waiter<T> {
  signal: AbortSignal;
  lease?: Lease;
  warmUp(): Promise<unknown> | undefined;
  /** Is told what the run's status should show of the wait, if anything. */
  onWait(wait?: RateLimitWait): void;
  begin(): Promise<T>;
}

/**
 * Where one worker's steps wait for their turns under one rate limit. A waiting step holds a slot of the worker, so only
 * a few wait here, and the others go back to Temporal for a while.
 */
export class RateLimiter {
  private waiting = 0;
  private lastLeftMs = 0;
  private readonly asking = new Map<(atMs: number) => void, Waiter<unknown>>();
  private fetching = false;
  /** Why the last request for turns failed, if it did. */
  private error?: RunError;
  /** How far ahead to ask, so that a turn has not passed by the time the response is here. */
  private leadMs = 150;
  /** The turns that all comers would get if this worker were the only one. It only times their return. */
  private forecast: Grants = [];

  constructor(
    private readonly rate: Rate,
    private readonly slots: number,
    private readonly request: (request: TurnsRequest) => Promise<number[]>,
  ) {}

  /** If a step cannot wait here, returns how long it should stay away. `returning` is for one that was sent away before. */
  sendAway(returning: boolean): { awayMs: number; wait: RateLimitWait } | undefined {
    if (this.waiting === 0 && Date.now() - this.lastLeftMs > FORGET_AFTER_MS) this.forecast = [];
    const hasSlot = this.waiting < Math.min(this.slots, this.rate.count * 2);
    if (hasSlot && returning) return undefined;
    const { grants, atMs } = grant(this.forecast, this.rate, Date.now());
    const longestMs = Math.max(MAX_AWAY_MS, this.rate.windowMs);
    if (atMs - Date.now() < longestMs) this.forecast = grants;
    if (hasSlot) return undefined;
    const awayMs = Math.ceil(Math.min(Math.max(atMs - Date.now() - EARLY_MS, ASK_AGAIN_MS.first), longestMs));
    return { awayMs, wait: compact({ untilMs: Math.max(atMs, Date.now() + awayMs), error: this.error }) };
  }

  /** Calls `begin` at the step's turn, with nothing in between. A turn that it is late for is thrown away. */
  async atTurn<T>(waiter: Waiter<T>): Promise<T> {
    const { signal, lease } = waiter;
    this.waiting++;
    try {
      await abortable(Promise.resolve(waiter.warmUp()), signal);
      for (;;) {
        const atMs = await this.nextTurn(waiter);
        waiter.onWait(atMs - Date.now() > SHOWN_FROM_MS ? { untilMs: atMs } : undefined);
        // Renewed ahead of the turn, since a round trip at the turn itself could make the step late for it.
        await lease?.cover(atMs);
        while (Date.now() < atMs) await delay(atMs - Date.now(), signal);
        await lease?.cover();
        // Half the slack is left for the step's code to reach whatever the limit protects.
        if (Date.now() <= atMs + slackMs(this.rate) / 2) return waiter.begin();
      }
    } finally {
      this.waiting--;
      this.lastLeftMs = Date.now();
    }
  }

  private nextTurn(waiter: Waiter<unknown>): Promise<number> {
    let give: (atMs: number) => void;
    const turn = new Promise<number>((resolve) => this.asking.set((give = resolve), waiter));
    if (!this.fetching) void this.fetch();
    return abortable(turn, waiter.signal).finally(() => this.asking.delete(give));
  }

  /** One request at a time, for all who are asking: a pacer takes only ten at once. */
  private async fetch(): Promise<void> {
    this.fetching = true;
    for (let pauseMs = ASK_AGAIN_MS.first; this.asking.size > 0;) {
      const askedMs = Date.now();
      try {
        const times = await this.request({ ...this.rate, turns: this.asking.size, notBeforeMs: askedMs + this.leadMs });
        this.leadMs = Math.min(Date.now() - askedMs, 2000);
        this.error = undefined;
        [...this.asking.keys()].slice(0, times.length).forEach((give, index) => {
          this.asking.delete(give);
          give(times[index] as number);
        });
      } catch (thrown) {
        this.error = noTurn(thrown);
        for (const waiter of this.asking.values()) waiter.onWait({ error: this.error });
        await delay(pauseMs);
        pauseMs = Math.min(2 * pauseMs, ASK_AGAIN_MS.longest);
      }
    }
    this.fetching = false;
  }
}

function noTurn(thrown: unknown): RunError {
  const { code, message, fix, cause } = toOutlastError(thrown, 'unavailable');
  const detail = fix ? undefined : ((cause as Error | undefined)?.cause as Error | undefined)?.message;
  return toRunError({
    code,
    message: `The step cannot get a turn under its rate limit: ${message}${detail ? `: ${detail}` : ''}`,
    fix: fix ?? 'Rate limits need workflow updates, which Temporal has from version 1.26.2. The step keeps asking.',
  });
}
