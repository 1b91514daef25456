import type { OutlastError } from '../../contract/errors/outlast-error.js';
import type { StepPolicy } from '../../contract/options/step.js';
import { BATCH_LIMITS, batchBytes, type BatchReply } from '../../contract/temporal/batch.js';
import { toRunError } from '../../contract/temporal/failure.js';
import type { ItemOutcome } from '../../contract/temporal/formats.js';
import { compact } from '../../common/compact.js';

export interface MeterOptions {
  items: unknown[];
  unit: number;
  policy: Pick<StepPolicy, 'isolate' | 'rateLimit'>;
  /** Whether an earlier attempt or call may have worked on the batch. */
  isRepeat: boolean;
  nowMs?: () => number;
}

/** Measures one attempt of a batch, and decides when it returns the remaining items. */
export class BatchMeter {
  private readonly nowMs: () => number;
  private readonly startMs: number;
  private readonly restored: number;
  /**
   * An isolated step's items would share a process, and a rate limit sets the pace whatever a batch holds. The worker
   * decides this and not the run, so that a deploy can change either option.
   */
  private readonly mayGrow: boolean;
  /** The size of one item, going by the first unit. */
  private readonly itemBytes: number;
  private measured = { items: 0, bytes: 0 };

  /** The caller adds to `outcomes`, which begins with those of earlier attempts. */
  constructor(
    private readonly outcomes: ItemOutcome[],
    private readonly options: MeterOptions,
  ) {
    const { items, unit, policy, isRepeat, nowMs = () => performance.now() } = options;
    this.nowMs = nowMs;
    this.startMs = nowMs();
    this.restored = outcomes.length;
    this.mayGrow = !isRepeat && !policy.isolate && !policy.rateLimit;
    this.itemBytes = this.mayGrow ? batchBytes(items.slice(0, unit)) / unit : 0;
  }

  /** Whether the batch ends here, even if it has more items. */
  isFull(): boolean {
    const { length } = this.outcomes;
    if (length % this.options.unit !== 0) return false;
    if (this.bytes() >= BATCH_LIMITS.bytes) return true;
    // The item after the restored ones may have a checkpoint or failed attempts, which another batch would not know of.
    return length > this.restored && (!this.mayGrow || this.nowMs() - this.startMs >= BATCH_LIMITS.ms);
  }

  reply(notes: Pick<BatchReply, 'mayRepeat' | 'meteredMs'>): BatchReply {
    const ms = Math.max(1, Math.round(this.nowMs() - this.startMs));
    const bytes = Math.max(this.bytes(), Math.round(this.itemBytes * this.outcomes.length));
    const cost = this.mayGrow ? { ms, bytes } : undefined;
    return compact({ v: 1, outcomes: this.outcomes, cost, ...notes });
  }

  private bytes(): number {
    const { outcomes, measured } = this;
    if (measured.items === outcomes.length) return measured.bytes;
    this.measured = { items: outcomes.length, bytes: measured.bytes + batchBytes(outcomes.slice(measured.items)) };
    return this.measured.bytes;
  }
}

/** Adds `error` as the outcome of the next item, and of the others in its unit. The batch has `count` items. */
export function failRestOfUnit(outcomes: ItemOutcome[], unit: number, count: number, error: OutlastError): void {
  const end = Math.min(count, (Math.floor(outcomes.length / unit) + 1) * unit);
  while (outcomes.length < end) outcomes.push({ ok: false, error: toRunError(error) });
}
