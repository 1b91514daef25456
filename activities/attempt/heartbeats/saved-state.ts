import { type Payload, RawValue } from '@temporalio/common';
import { MAX_STATE_BYTES } from '../../../contract/limits.js';
import type { Log } from '../../../contract/log.js';
import type { ItemOutcome, Saved, SavedRef } from '../../../contract/temporal/formats.js';
import { payloadConverter, sizeOf } from '../../../contract/temporal/payload-converter.js';
import { savedIn } from '../../../contract/temporal/step-call.js';
import { compact } from '../../../common/compact.js';
import type { Packed } from '../../../contract/values/packed.js';
import { messageOf } from '../../../common/text.js';
import { loadValue, storeValue } from '../../../storage/saved.js';
import type { StepHost } from '../host.js';

export interface SavedStateOptions {
  host: StepHost;
  runId: string;
  log: Log;
  /** A worker of the first release reads only one file, so for its runs each file holds the complete lists. */
  whole: boolean;
  /** Resolves once all that the step has emitted so far is stored. It returns nothing if the step has not emitted. */
  written(): Promise<void> | undefined;
}

interface Lengths {
  outcomes: number;
  nestedCalls: number;
}

/**
 * The state that an attempt saves for the next: its checkpoint, and lists that only grow. Small state is sent in the
 * heartbeat. Larger state goes to storage, so that reading a status never has to fetch it. Each stored file holds what
 * was added to the lists since the previous file, and that file's key.
 */
export class SavedState {
  checkpoint?: Packed;
  outcomes: ItemOutcome[] = [];
  nestedCalls: string[] = [];
  /** As in `Saved`. */
  emitted?: number;
  /** The newest state that is ready to go in a heartbeat. */
  reference: SavedRef;
  /** Whether this attempt has saved anything. */
  hasGrown = false;
  private changed = false;
  private storing?: Promise<void>;
  /** The newest file that holds a part of the lists, and the lengths of the lists up to and including it. */
  private stored: Lengths & { key?: string } = { outcomes: 0, nestedCalls: 0 };

  constructor(
    { saved, savedAt }: SavedRef = {},
    private readonly options: SavedStateOptions,
  ) {
    this.reference = savedAt ? { savedAt } : compact({ saved });
  }

  get isWriting(): boolean {
    return this.storing !== undefined;
  }

  /** Whether `reference` holds all that has been saved. */
  get isCurrent(): boolean {
    return !this.changed && !this.isWriting;
  }

  async restore(): Promise<void> {
    const { saved, savedAt } = this.reference;
    const files: Saved[] = [];
    for (let key = savedAt ?? saved?.earlier; key !== undefined; key = files[0]?.earlier) {
      files.unshift(await loadValue<Saved>(this.options.host, key));
    }
    this.append(files);
    const newest = saved ?? files.at(-1);
    this.noteStored(savedAt && hasLists(newest) ? savedAt : newest?.earlier);
    if (saved) this.append([saved]);
    this.checkpoint = newest?.checkpoint;
    this.emitted = newest?.emitted;
  }

  setEmitted(count: number): void {
    if (count === this.emitted) return;
    this.emitted = count;
    this.changed = this.hasGrown = true;
  }

  setCheckpoint(checkpoint: Packed, covered: string[]): void {
    this.checkpoint = checkpoint;
    for (const call of covered) this.nestedCalls.push(call);
    this.changed = this.hasGrown = true;
  }

  /** Records a finished item of a batch, and drops the checkpoint, which belonged to that item. */
  addOutcome(outcome: ItemOutcome): void {
    this.checkpoint = undefined;
    this.emitted &&= 0;
    this.outcomes.push(outcome);
    this.changed = this.hasGrown = true;
  }

  /** Brings `reference` up to date. If that needs a write, returns a promise for the write, which never rejects. */
  prepare(): Promise<void> | undefined {
    if (!this.changed || this.storing) return this.storing;
    this.changed = false;
    const failed = (error: unknown): void => {
      this.changed = true;
      this.options.log.warn(`A checkpoint could not be saved: ${messageOf(error)}`);
    };
    const tail = <Item>(list: Item[], from: number): Item[] | undefined =>
      list.length > from ? list.slice(from) : undefined;
    const saved: Saved = compact({
      checkpoint: this.checkpoint,
      outcomes: tail(this.outcomes, this.stored.outcomes),
      nestedCalls: tail(this.nestedCalls, this.stored.nestedCalls),
      emitted: this.emitted,
      earlier: this.stored.key,
    });
    try {
      const payload = payloadConverter.toPayload(saved);
      const lengths = hasLists(saved) ? this.lengths() : undefined;
      const publish = (): Promise<void> | undefined => this.publish(payload, lengths);
      // The next attempt does not repeat what this state covers, so the items of that work must be stored first.
      const publishing = this.options.written()?.then(publish) ?? publish();
      this.storing = publishing?.catch(failed).finally(() => (this.storing = undefined));
    } catch (error) {
      failed(error);
    }
    return this.storing;
  }

  /** Returns `reference` once it is up to date, unless nothing has been saved. */
  async newest(): Promise<SavedRef | undefined> {
    // The first call may only wait for a write of older state that is already in progress.
    await this.prepare();
    await this.prepare();
    return savedIn(this.reference);
  }

  private publish(payload: Payload, lengths?: Lengths): Promise<void> | undefined {
    if (sizeOf(payload) > MAX_STATE_BYTES / 2) return this.store(payload, lengths);
    this.reference = { saved: payloadConverter.fromPayload(payload) };
    return undefined;
  }

  /** `lengths` is given if the payload holds a part of the lists. */
  private async store(payload: Payload, lengths?: Lengths): Promise<void> {
    const { host, runId } = this.options;
    const savedAt = await storeValue(host, runId, RawValue.fromPayload(payload));
    this.reference = { savedAt };
    if (lengths) this.noteStored(savedAt, lengths);
  }

  private append(parts: Saved[]): void {
    this.outcomes = this.outcomes.concat(parts.flatMap(({ outcomes = [] }) => outcomes));
    this.nestedCalls = this.nestedCalls.concat(parts.flatMap(({ nestedCalls = [] }) => nestedCalls));
  }

  private lengths(): Lengths {
    return { outcomes: this.outcomes.length, nestedCalls: this.nestedCalls.length };
  }

  private noteStored(key: string | undefined, lengths = this.lengths()): void {
    if (!this.options.whole) this.stored = { key, ...lengths };
  }
}

function hasLists({ outcomes, nestedCalls }: Saved = {}): boolean {
  return Boolean(outcomes?.length || nestedCalls?.length);
}
