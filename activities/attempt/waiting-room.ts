import { grant, type Grants, type Rate, slackMs } from '../../contract/flow/rate.js';
import type { TurnsRequest } from '../../contract/temporal/flow.js';
import { abortable, delay } from '../../contract/waiting/abort.js';
import type { Lease } from './lease.js';

const ASK_AGAIN_MS = 200;
/** A step that was sent away comes back this much before its turn should come. */
const EARLY_MS = 500;
const MAX_AWAY_MS = 60_000;
const FORGET_AFTER_MS = 2000;

/**
 * Where one worker's steps wait for their turns under one rate limit. A waiting step holds a slot of the worker, so the
 * room is small, and steps that do not fit go back to Temporal for a while.
 */
export class WaitingRoom {
  private inside = 0;
  private leftMs = 0;
  private readonly asking = new Set<(atMs: number) => void>();
  private fetching = false;
  /** How far ahead to ask, so that a turn has not passed by the time the answer is here. */
  private leadMs = 150;
  /** The turns that all comers would get if this worker were the only one. It only times their return. */
  private forecast: Grants = [];

  constructor(
    private readonly rate: Rate,
    private readonly seats: number,
    private readonly request: (request: TurnsRequest) => Promise<number[]>,
  ) {}

  /** If there is no seat, how long to stay away. `returning` is for a step that was sent away before. */
  turnAway(returning: boolean): number | undefined {
    if (this.inside === 0 && Date.now() - this.leftMs > FORGET_AFTER_MS) this.forecast = [];
    const hasSeat = this.inside < Math.min(this.seats, this.rate.count * 2);
    if (hasSeat && returning) return undefined;
    const { grants, atMs } = grant(this.forecast, this.rate, Date.now());
    const longestMs = Math.max(MAX_AWAY_MS, this.rate.windowMs);
    if (atMs - Date.now() < longestMs) this.forecast = grants;
    return hasSeat ? undefined : Math.ceil(Math.min(Math.max(atMs - Date.now() - EARLY_MS, ASK_AGAIN_MS), longestMs));
  }

  /** Calls `begin` at the step's turn, with nothing in between. A turn that it is late for is thrown away. */
  async atTurn<T>(
    signal: AbortSignal,
    warmUp: () => Promise<void> | undefined,
    begin: () => Promise<T>,
    lease?: Lease,
  ): Promise<T> {
    this.inside++;
    try {
      await abortable(Promise.resolve(warmUp()), signal);
      for (;;) {
        const atMs = await this.nextTurn(signal);
        // Renewed ahead of the turn, since a round trip at the turn itself could make the step late for it.
        await lease?.cover(atMs);
        while (Date.now() < atMs) await delay(atMs - Date.now(), signal);
        await lease?.cover();
        // Half the slack is left for the step's code to reach whatever the limit protects.
        if (Date.now() <= atMs + slackMs(this.rate) / 2) return begin();
      }
    } finally {
      this.inside--;
      this.leftMs = Date.now();
    }
  }

  private nextTurn(signal: AbortSignal): Promise<number> {
    let give: (atMs: number) => void;
    const turn = new Promise<number>((resolve) => this.asking.add((give = resolve)));
    if (!this.fetching) void this.fetch();
    return abortable(turn, signal).finally(() => this.asking.delete(give));
  }

  /** One request at a time, for all who are asking: a pacer takes only ten at once. */
  private async fetch(): Promise<void> {
    this.fetching = true;
    while (this.asking.size > 0) {
      const askedMs = Date.now();
      try {
        const times = await this.request({ ...this.rate, turns: this.asking.size, notBeforeMs: askedMs + this.leadMs });
        this.leadMs = Math.min(Date.now() - askedMs, 2000);
        [...this.asking].slice(0, times.length).forEach((give, index) => {
          this.asking.delete(give);
          give(times[index] as number);
        });
      } catch {
        await delay(ASK_AGAIN_MS);
      }
    }
    this.fetching = false;
  }
}
