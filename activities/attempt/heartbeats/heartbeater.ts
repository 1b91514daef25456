import type { Context } from '@temporalio/activity';
import { MAX_STATE_BYTES } from '../../../contract/limits.js';
import type { Progress } from '../../../contract/progress.js';
import type { Heartbeat, RateLimitWait, StepCall } from '../../../contract/temporal/formats.js';
import { budgeted } from '../../../contract/temporal/payload-converter.js';
import { delay } from '../../../common/abort.js';
import { compact } from '../../../common/compact.js';
import { allCrashesOf, readAttemptRecord } from '../decisions/attempt-record.js';
import { runIdOf, type StepHost, type WatchedAttempt } from '../host.js';
import { beatIntervalMs, FIRST_BEAT_MS, meteredIntervalMs } from './pace.js';
import type { SavedState } from './saved-state.js';

const MILESTONE_EVERY_MS = 1000;
/** A milestone is billed too, so a metered step sends at most one for this many heartbeats. */
const BEATS_PER_MILESTONE = 12;
/** A metered step begins to store its state this long before a heartbeat, which then needs no second one. */
const STORE_AHEAD_MS = 1000;
const ANNOUNCE_AGAIN_MS = 200;

let beating = 0;

export interface HeartbeaterOptions {
  call: StepCall;
  host: StepHost;
  saved: SavedState;
  /** Returns the current `AttemptRecord` in its stored form. */
  counts(): Heartbeat;
}

/**
 * Sends a step's state to Temporal periodically. Each heartbeat replaces the previous one, so each holds the whole
 * state.
 */
export class Heartbeater implements WatchedAttempt {
  progress?: Progress;
  rateLimit?: RateLimitWait;
  hasEmitted?: true;
  /** The progress at the time of the newest state that is ready for a heartbeat. */
  private savedProgress?: Progress;
  private milestones: number;
  private milestone = { atMs: Date.now(), gapMs: MILESTONE_EVERY_MS, progress: undefined as unknown };
  /** Until then Temporal cannot have given up the attempt that announced its output. */
  private announcedUntilMs = 0;
  private timer?: NodeJS.Timeout;
  private storeTimer?: NodeJS.Timeout;
  private dueMs = Infinity;
  private readonly startedMs = Date.now();
  /** When the SDK was last given a heartbeat. */
  private sentMs = 0;
  /** An attempt that follows a crash is not metered at first, so that a step which keeps crashing keeps its progress. */
  private readonly meteredFromMs: number = Infinity;
  private unwatch?: () => void;

  constructor(
    /** The attempt to report to. It changes when Temporal redelivers the step to this worker. */
    public context: Context,
    private readonly options: HeartbeaterOptions,
  ) {
    const last = context.info.heartbeatDetails as Heartbeat | undefined;
    this.progress = this.savedProgress = last?.progress;
    this.hasEmitted = last?.hasEmitted;
    this.milestones = last?.milestones ?? 0;
    const { meter } = options.host;
    if (!meter) return;
    const { attempt, currentAttemptScheduledTimestampMs: scheduledMs } = context.info;
    this.meteredFromMs = allCrashesOf(readAttemptRecord(attempt, last)) > 0 ? this.startedMs + meter.intervalMs : 0;
    if (this.hasEmitted) this.announcedUntilMs = scheduledMs + this.timeoutMs;
  }

  start(): void {
    beating++;
    this.unwatch = this.options.host.meter?.watch(this);
    // The timeout counts from when Temporal handed the attempt out, which may be as early as when it was scheduled.
    const waitedMs = Math.max(0, Date.now() - this.context.info.currentAttemptScheduledTimestampMs);
    this.beatIn(this.isMetered ? Math.max(FIRST_BEAT_MS, this.intervalMs() - waitedMs) : FIRST_BEAT_MS);
  }

  stop(): void {
    if (this.timer) beating--;
    clearTimeout(this.timer);
    clearTimeout(this.storeTimer);
    this.timer = undefined;
    this.unwatch?.();
  }

  /** Sends a heartbeat if one is due, for code that is too busy to let a timer fire. */
  beatIfDue(): void {
    if (Date.now() >= this.dueMs) this.beat();
  }

  beat(): void {
    if (!this.timer) return;
    this.beatIn(this.intervalMs());
    this.prepareSaved();
    this.reportMilestone();
    this.send();
  }

  /** Sends the last heartbeat of an attempt that will be retried. Temporal receives it together with the failure. */
  async flush(): Promise<void> {
    const { saved, host } = this.options;
    await saved.newest();
    if (host.meter) host.meter.sendWithFailure(this.context, this.details());
    else this.send();
  }

  /**
   * Sends a heartbeat and, unlike the SDK's `heartbeat`, waits for the response. Returns whether the attempt may
   * continue.
   */
  async confirm(): Promise<boolean> {
    const isHeld = await this.options.host.confirm(this.context.info.taskToken, this.details());
    // A first heartbeat that is early, because the attempt waited in the queue, would only repeat this one.
    if (isHeld && this.isMetered && this.timer && this.sentMs === 0)
      this.beatIn(Math.max(0, this.startedMs + this.intervalMs() - Date.now()));
    return isHeld;
  }

  noteHeld(heartbeatMs: number): void {
    if (this.announcedUntilMs === 0) return;
    this.announcedUntilMs = Math.max(this.announcedUntilMs, Math.min(heartbeatMs, this.sentMs) + this.timeoutMs);
  }

  /**
   * Resolves once Temporal has recorded that the step emits, or `signal` aborts. So the next attempt knows whether there
   * is output to withdraw without asking the storage, and an attempt that Temporal has given up cannot begin to write.
   * It returns nothing for one heartbeat timeout after that, and then asks again.
   */
  announceOutput(signal: AbortSignal): Promise<void> | undefined {
    return Date.now() < this.announcedUntilMs ? undefined : this.announce(signal);
  }

  private async announce(signal: AbortSignal): Promise<void> {
    const askedMs = Date.now();
    this.hasEmitted = true;
    // This replaces an older heartbeat that the SDK may still be holding back.
    this.send();
    while (!signal.aborted && !(await this.confirm())) await delay(ANNOUNCE_AGAIN_MS, signal).catch(() => {});
    this.announcedUntilMs = askedMs + this.timeoutMs;
  }

  private get timeoutMs(): number {
    return this.context.info.heartbeatTimeoutMs || Infinity;
  }

  private get isMetered(): boolean {
    return Date.now() >= this.meteredFromMs;
  }

  private intervalMs(): number {
    const { meter } = this.options.host;
    const usualMs = beatIntervalMs(beating, this.timeoutMs);
    return meter && this.isMetered ? Math.max(usualMs, meteredIntervalMs(meter.intervalMs, this.timeoutMs)) : usualMs;
  }

  private beatIn(delayMs: number): void {
    this.dueMs = Date.now() + delayMs;
    clearTimeout(this.timer);
    clearTimeout(this.storeTimer);
    this.timer = setTimeout(() => this.beat(), delayMs);
    if (this.isMetered) this.storeTimer = setTimeout(() => this.prepareSaved(), Math.max(0, delayMs - STORE_AHEAD_MS));
  }

  /** Brings the saved state up to date. If that needs a write, an unmetered step sends another heartbeat after it. */
  private prepareSaved(): void {
    const { progress, options } = this;
    const { isWriting, reference } = options.saved;
    const writing = options.saved.prepare();
    if (!writing) this.savedProgress = progress;
    void writing?.then(() => {
      if (!isWriting && options.saved.reference !== reference) this.savedProgress = progress;
      if (this.timer && !this.isMetered) this.send();
    });
  }

  private send(): void {
    this.sentMs = Date.now();
    this.context.heartbeat(this.details());
  }

  private details(): unknown {
    const { rateLimit, hasEmitted, milestones, options } = this;
    // A checkpoint waits for the items before it, and a status must not show progress that a crash would take back.
    const progress = hasEmitted && !options.saved.isCurrent ? this.savedProgress : this.progress;
    const own = compact({ progress, rateLimit, hasEmitted, milestones: milestones || undefined });
    return budgeted({ ...options.counts(), ...own, ...options.saved.reference }, MAX_STATE_BYTES);
  }

  /** A workflow cannot see heartbeats, so a few signals, at growing intervals, supply its `progress` query. */
  private reportMilestone(): void {
    const { progress } = this;
    const { atMs, gapMs, progress: last } = this.milestone;
    const left = (this.options.call.milestones ?? 0) - this.milestones;
    const meteredGapMs = this.options.host.meter ? BEATS_PER_MILESTONE * this.options.host.meter.intervalMs : 0;
    if (!progress || progress === last || left <= 0 || Date.now() < atMs + Math.max(gapMs, meteredGapMs)) return;
    this.milestones++;
    const evenGapMs = (progress.remainingMs ?? 0) / left;
    this.milestone = { atMs: Date.now(), gapMs: Math.max(MILESTONE_EVERY_MS, evenGapMs || gapMs * 1.5), progress };
    this.options.host.sendMilestone(runIdOf(this.context.info), progress).catch(() => {});
  }
}
