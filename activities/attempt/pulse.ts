import type { Context } from '@temporalio/activity';
import { MAX_STATE_BYTES } from '../../contract/limits.js';
import type { Log } from '../../contract/log.js';
import type { Heartbeat, Saved, StepCall } from '../../contract/temporal/formats.js';
import { budgeted, payloadConverter, sizeOf } from '../../contract/temporal/payload-converter.js';
import { messageOf } from '../../contract/values/text.js';
import { loadPayload, storePayload } from '../../storage/values.js';
import type { StepHost } from './host.js';
import { runIdOf } from './invoke.js';
import type { Ledger } from './ledger.js';

/** A step that is over by then sends no heartbeat at all. */
const FIRST_BEAT_MS = 250;
/** On a stock server a cancel comes back on a heartbeat, so this bounds how long it takes. */
const BEAT_MS = 800;
/** A heartbeat costs the server about 3 ms, so a worker with many steps sends no more than 50 a second. */
const WORKER_BEAT_MS = 20;
const MILESTONE_EVERY_MS = 1000;

let beating = 0;

export function beatIntervalMs(steps: number, heartbeatTimeoutMs: number): number {
  return Math.min(Math.max(BEAT_MS, steps * WORKER_BEAT_MS), heartbeatTimeoutMs / 3);
}

export async function restoreSaved(host: StepHost, last?: Heartbeat): Promise<Saved | undefined> {
  if (!last?.savedAt) return last?.saved;
  const [payload = {}] = await host.codec.decode([await loadPayload(host.storage, last.savedAt)]);
  return payloadConverter.fromPayload(payload);
}

/** Delivers a ledger to Temporal, again and again: each heartbeat replaces the last, so each holds all of it. */
export class Pulse {
  private timer?: NodeJS.Timeout;
  private dueMs = Date.now() + FIRST_BEAT_MS;
  private milestone = { atMs: Date.now(), gapMs: MILESTONE_EVERY_MS, progress: undefined as unknown };
  /** The newest state of `ledger.saved` that is ready to send, and which revision that is. */
  private ready: Pick<Heartbeat, 'saved' | 'savedAt'>;
  private readyRevision = 0;
  private storing?: Promise<void>;

  constructor(
    /** The attempt to report to. It changes when Temporal hands the step to this worker again. */
    public context: Context,
    private readonly ledger: Ledger,
    private readonly call: StepCall,
    private readonly host: StepHost,
    private readonly log: Log,
  ) {
    const { saved, savedAt } = (context.info.heartbeatDetails ?? {}) as Partial<Heartbeat>;
    this.ready = savedAt ? { savedAt } : saved ? { saved } : {};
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

  /** For code that is too busy to let a timer fire. */
  beatIfDue(): void {
    if (Date.now() >= this.dueMs) this.beat();
  }

  beat(): void {
    if (!this.timer) return;
    const intervalMs = beatIntervalMs(beating, this.context.info.heartbeatTimeoutMs ?? Infinity);
    this.dueMs = Date.now() + intervalMs;
    clearTimeout(this.timer);
    this.timer = setTimeout(() => this.beat(), intervalMs);
    this.prepare();
    this.reportMilestone();
    this.send();
  }

  /** The last heartbeat of an attempt that will be followed by another. It travels with the failure. */
  async flush(): Promise<void> {
    await this.storing;
    this.prepare();
    await this.storing;
    this.send();
  }

  /** Sends a heartbeat and waits for the answer, which the SDK's own does not. Gives whether the attempt may go on. */
  confirm(): Promise<boolean> {
    return this.host.confirm(this.context.info.taskToken, this.details());
  }

  private send(): void {
    this.context.heartbeat(this.details());
  }

  private details(): unknown {
    return budgeted({ ...this.ledger.toHeartbeat(), ...this.ready }, MAX_STATE_BYTES);
  }

  /** A large checkpoint goes to storage by itself, so that reading a status never has to fetch it. */
  private prepare(): void {
    const { saved, revision } = this.ledger;
    if (revision === this.readyRevision || this.storing) return;
    const failed = (error: unknown): void => this.log.warn(`A checkpoint could not be saved: ${messageOf(error)}`);
    try {
      const payload = payloadConverter.toPayload(saved);
      if (sizeOf(payload) <= MAX_STATE_BYTES / 2) {
        [this.ready, this.readyRevision] = [{ saved: payloadConverter.fromPayload(payload) }, revision];
        return;
      }
      this.storing = this.host.codec
        .encode([payload])
        .then(([encoded = {}]) => storePayload(this.host.storage, runIdOf(this.context.info), encoded))
        .then((savedAt) => {
          [this.ready, this.readyRevision] = [{ savedAt }, revision];
          if (this.timer) this.send();
        }, failed)
        .finally(() => (this.storing = undefined));
    } catch (error) {
      failed(error);
    }
  }

  /** A workflow cannot see heartbeats, so its `progress` query lives on a few signals, ever further apart. */
  private reportMilestone(): void {
    const { progress, milestones } = this.ledger;
    const { atMs, gapMs, progress: last } = this.milestone;
    if (!progress || progress === last || milestones >= (this.call.milestones ?? 0)) return;
    if (Date.now() < atMs + gapMs) return;
    this.ledger.milestones++;
    const evenGapMs = (progress.remainingMs ?? 0) / ((this.call.milestones ?? 0) - milestones);
    this.milestone = { atMs: Date.now(), gapMs: Math.max(MILESTONE_EVERY_MS, evenGapMs || gapMs * 1.5), progress };
    this.host.sendMilestone(runIdOf(this.context.info), progress).catch(() => {});
  }
}
