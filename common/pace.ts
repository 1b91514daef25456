/** Gives out turns in order, at a steady rate. After a quiet time, `burst` of them come at once. */
export class Pace {
  private nextMs = -Infinity;

  constructor(
    public perSecond: number,
    private readonly burst: number,
  ) {}

  /** How long a turn that was taken now would have to wait. */
  waitMs(nowMs = performance.now()): number {
    return Math.max(0, this.nextMs - nowMs);
  }

  /** Takes the next turn, and returns how long to wait for it. */
  take(nowMs = performance.now()): number {
    const [waitMs, intervalMs] = [this.waitMs(nowMs), 1000 / this.perSecond];
    this.nextMs = Math.max(this.nextMs, nowMs - (this.burst - 1) * intervalMs) + intervalMs;
    return waitMs;
  }
}
