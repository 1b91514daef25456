import type { Context } from '@temporalio/activity';
import { MAX_STATE_BYTES } from '../../../contract/limits.js';
import type { Progress } from '../../../contract/progress.js';
import type { Heartbeat, RateLimitWait, StepCall } from '../../../contract/temporal/formats.js';
import { budgeted } from '../../../contract/temporal/payload-converter.js';
import { delay } from '../../../common/abort.js';
import { compact } from '../../../common/compact.js';
import { runIdOf, type StepHost } from '../host.js';
import type { SavedState } from './saved-state.js';

/** A step that finishes sooner than this sends no heartbeat at all. */
const FIRST_BEAT_MS = 250;
/** On a standard Temporal server a cancel arrives in the response to a heartbeat, so this bounds its delay. */
const BEAT_MS = 800;
/** A heartbeat costs the server about 3 ms, so a worker with many steps sends no more than 50 a second. */
const WORKER_BEAT_MS = 20;
const MILESTONE_EVERY_MS = 1000;
const ANNOUNCE_AGAIN_MS = 200;

let beating = 0;

export function beatIntervalMs(steps: number, heartbeatTimeoutMs: number): number {
  return Math.min(Math.max(BEAT_MS, steps * WORKER_BEAT_MS), heartbeatTimeoutMs / 3);
}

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
export class Heartbeater {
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
  private dueMs = Date.now() + FIRST_BEAT_MS;

  constructor(
    /** The attempt to report to. It changes when Temporal redelivers the step to this worker. */
    public context: Context,
    private readonly options: HeartbeaterOptions,
  ) {
    const last = context.info.heartbeatDetails as Heartbeat | undefined;
    this.progress = this.savedProgress = last?.progress;
    this.hasEmitted = last?.hasEmitted;
    this.milestones = last?.milestones ?? 0;
  }

  start(): void {
    beating++;
    this.timer = setTimeout(() => this.beat(), FIRST_BEAT_MS);
  }

  stop(): void {
    if (this.timer) beating--;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Sends a heartbeat if one is due, for code that is too busy to let a timer fire. */
  beatIfDue(): void {
    if (Date.now() >= this.dueMs) this.beat();
  }

  beat(): void {
    if (!this.timer) return;
    const intervalMs = beatIntervalMs(beating, this.context.info.heartbeatTimeoutMs ?? Infinity);
    this.dueMs = Date.now() + intervalMs;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.beat(), intervalMs);
    this.prepareSaved();
    this.reportMilestone();
    this.send();
  }

  /** Sends the last heartbeat of an attempt that will be retried. Temporal receives it together with the failure. */
  async flush(): Promise<void> {
    await this.options.saved.newest();
    this.send();
  }

  /**
   * Sends a heartbeat and, unlike the SDK's `heartbeat`, waits for the response. Returns whether the attempt may
   * continue.
   */
  confirm(): Promise<boolean> {
    return this.options.host.confirm(this.context.info.taskToken, this.details());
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
    this.announcedUntilMs = askedMs + (this.context.info.heartbeatTimeoutMs || Infinity);
  }

  /** Brings the saved state up to date. If that needs a write, another heartbeat follows the write. */
  private prepareSaved(): void {
    const { progress, options } = this;
    const { isWriting, reference } = options.saved;
    const writing = options.saved.prepare();
    if (!writing) this.savedProgress = progress;
    void writing?.then(() => {
      if (!isWriting && options.saved.reference !== reference) this.savedProgress = progress;
      if (this.timer) this.send();
    });
  }

  private send(): void {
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
    if (!progress || progress === last || left <= 0 || Date.now() < atMs + gapMs) return;
    this.milestones++;
    const evenGapMs = (progress.remainingMs ?? 0) / left;
    this.milestone = { atMs: Date.now(), gapMs: Math.max(MILESTONE_EVERY_MS, evenGapMs || gapMs * 1.5), progress };
    this.options.host.sendMilestone(runIdOf(this.context.info), progress).catch(() => {});
  }
}
