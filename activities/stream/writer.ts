import { setImmediate as nextTurn } from 'node:timers/promises';
import { KIB } from '../../contract/limits.js';
import type { Chunk, Claim } from './claims.js';
import { checkUnwritten, type Item, ROOM_BYTES } from './items.js';
import type { Source, StreamLog } from './log.js';

const CHUNK_BYTES = 256 * KIB;
/** A loop that awaits nothing but `emit` lets timers and writes run this often. */
const TURN_MS = 20;
const RESOLVED = Promise.resolve();

/** Holds what one attempt has emitted until the log has stored it. */
export class StreamWriter implements Source {
  readonly chunks: Chunk[] = [];
  isUrgent = false;
  /** Once it is set, nothing more is stored. */
  failure?: { error: unknown };
  onFailure?: (error: unknown) => void;
  private open?: Chunk;
  private unwrittenBytes = 0;
  private storedChunks = 0;
  private isWaiting = false;
  private turnMs = Date.now();
  /** It resolves when chunks are next stored, or the writer fails. */
  private change?: { promise: Promise<void>; resolve(): void };
  private waitingForRoom?: Promise<void>;

  /** Before it hands chunks to the log, it waits for any promise that `permit` returns. */
  constructor(
    private readonly log: StreamLog,
    private readonly permit: () => Promise<void> | undefined = () => undefined,
  ) {}

  /** With no item, only the claim is written. */
  append(claim: Claim, item?: Item): void {
    if (this.failure) throw this.failure.error;
    checkUnwritten(this.unwrittenBytes + (item?.bytes ?? 0));
    if (this.open?.claim !== claim || this.open.bytes >= CHUNK_BYTES) {
      this.chunks.push((this.open = { claim, items: [], bytes: 0 }));
      this.offer();
    }
    if (!item) return;
    this.open.items.push(item.text);
    this.open.bytes += item.bytes;
    this.unwrittenBytes += item.bytes;
  }

  /** Resolves once more may be appended. It never rejects, because a step may ignore it. */
  room(): Promise<void> {
    if (this.unwrittenBytes <= ROOM_BYTES && Date.now() - this.turnMs < TURN_MS) return RESOLVED;
    return (this.waitingForRoom ??= this.awaitRoom());
  }

  /** Resolves once all that has been appended so far is stored, and rejects if it never will be. */
  async written(isUrgent = false): Promise<void> {
    const target = this.storedChunks + this.chunks.length;
    this.isUrgent ||= isUrgent;
    this.offer();
    while (!this.failure && this.storedChunks < target) await this.nextChange();
    if (this.storedChunks < target || this.failure) throw this.failure?.error;
  }

  seal(): void {
    this.open = undefined;
  }

  stored(count: number): void {
    for (const { claim, bytes } of this.chunks.splice(0, count)) {
      claim.isStored = true;
      this.unwrittenBytes -= bytes;
      this.storedChunks++;
    }
    this.isUrgent &&= this.chunks.length > 0;
    this.announceChange();
  }

  fail(error: unknown): void {
    if (this.failure) return;
    this.failure = { error };
    this.chunks.length = this.unwrittenBytes = 0;
    this.announceChange();
    this.onFailure?.(error);
  }

  private offer(): void {
    if (this.isWaiting || this.chunks.length === 0) return;
    this.isWaiting = true;
    // It waits even with no promise, so that `append` has filled the chunk first.
    Promise.resolve(this.permit()).then(
      () => {
        this.isWaiting = false;
        if (this.chunks.length > 0) this.log.add(this);
      },
      (error: unknown) => this.fail(error),
    );
  }

  private async awaitRoom(): Promise<void> {
    await nextTurn();
    while (this.unwrittenBytes > ROOM_BYTES) await this.written(true).catch(() => {});
    this.turnMs = Date.now();
    this.waitingForRoom = undefined;
  }

  private nextChange(): Promise<void> {
    if (!this.change) {
      let resolve = (): void => {};
      this.change = { promise: new Promise((given) => (resolve = given)), resolve };
    }
    return this.change.promise;
  }

  private announceChange(): void {
    this.change?.resolve();
    this.change = undefined;
  }
}
