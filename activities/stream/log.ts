import { randomBytes } from 'node:crypto';
import { MIB } from '../../contract/limits.js';
import { delay } from '../../common/abort.js';
import type { ValueStore } from '../../storage/saved.js';
import {
  createSegment,
  paceOf,
  type Part,
  readSegment,
  type Segment,
  SEGMENTS_AT_ONCE,
  STREAM_FORMAT,
  type streamOf,
} from '../../storage/stream.js';
import { noteOwner } from '../../storage/values.js';
import { type CallState, type Chunk, partFor, stateAfter } from './claims.js';

/** A segment takes no further chunk once it has this size. */
const SEGMENT_BYTES = 2 * MIB;

/** An attempt that has items to write. */
export interface Source {
  /** Its chunks that are not stored yet, oldest first. */
  readonly chunks: readonly Chunk[];
  /** Whether a step waits for them before it ends. */
  readonly isUrgent: boolean;
  /** From now on, no item is added to the chunks that it has. */
  seal(): void;
  /** Its first `count` chunks are stored. */
  stored(count: number): void;
  /** None of its chunks will be stored. */
  fail(error: unknown): void;
}

/**
 * A worker's end of the stream of one generation of a run. The steps on this worker share it, so that their items go
 * into the same segments. It reads what other workers have written before it writes, and so knows the state of each call.
 */
export class StreamLog {
  readonly calls = new Map<string, CallState>();
  private readonly sources = new Set<Source>();
  /** The number of the first segment that it has not seen. It is unknown until the first read. */
  private next?: number;
  private last: Pick<Segment, 'atMs' | 'generation' | 'totalBytes'> = { atMs: 0, generation: 0, totalBytes: 0 };
  private turns: Promise<unknown> = Promise.resolve();
  private isWriting = false;
  private hasOwner = false;
  private hurry?: AbortController;

  constructor(
    private readonly values: ValueStore,
    private readonly stream: ReturnType<typeof streamOf>,
  ) {}

  get isIdle(): boolean {
    return !this.isWriting;
  }

  /** Brings `calls` up to date. */
  async sync(): Promise<void> {
    await this.inTurn(() => this.catchUp());
  }

  /** Writes the source's chunks soon, for as long as it has any. */
  add(source: Source): void {
    this.sources.add(source);
    if (source.isUrgent && !paceOf(this.values).isBilled) this.hurry?.abort();
    if (!this.isWriting) void this.writeAll();
  }

  private inTurn<T>(work: () => Promise<T>): Promise<T> {
    const done = this.turns.then(work);
    this.turns = done.catch(() => {});
    return done;
  }

  private async writeAll(): Promise<void> {
    this.isWriting = true;
    while (this.sources.size > 0) {
      try {
        if (this.next === undefined) await this.sync();
        await this.pause();
        await this.inTurn(() => this.writeOne());
      } catch (error) {
        for (const source of this.sources) source.fail(error);
      }
      for (const source of this.sources) if (source.chunks.length === 0) this.sources.delete(source);
    }
    this.isWriting = false;
  }

  /** It counts from the last segment of any worker, so that they share the rate. */
  private async pause(): Promise<void> {
    const { writeMs, isBilled } = paceOf(this.values);
    const leftMs = Math.min(writeMs, this.last.atMs + writeMs - Date.now());
    if (leftMs <= 0 || (!isBilled && [...this.sources].some(({ isUrgent }) => isUrgent))) return;
    await delay(leftMs, (this.hurry = new AbortController()).signal).catch(() => {});
  }

  /** If another worker has taken the number, the chunks stay with their sources, to be judged again. */
  private async writeOne(): Promise<void> {
    const { values, stream } = this;
    if (!this.hasOwner) await noteOwner(values.storage, stream.runId);
    this.hasOwner = true;
    const { parts, totalBytes, taken } = this.gather();
    if (parts.length === 0) return;
    const generation = Math.max(stream.generation, this.last.generation);
    const nonce = randomBytes(8).toString('hex');
    const segment = { v: STREAM_FORMAT, nonce, atMs: Date.now(), generation, totalBytes, parts } as const;
    // Counting from the end of its own write gives a waiting worker the next turn.
    if (await createSegment(values, stream, this.next ?? 0, segment)) this.apply({ ...segment, atMs: Date.now() });
    else {
      const nonces = await this.catchUp();
      // A network mount may take a moment to show the segment.
      if (nonces.length === 0) await delay(paceOf(values).writeMs);
      if (!nonces.includes(nonce)) return;
    }
    for (const [source, count] of taken) {
      source.stored(count);
      if (this.sources.delete(source)) this.sources.add(source);
    }
  }

  private gather(): { parts: Part<string>[]; totalBytes: number; taken: Map<Source, number> } {
    const parts: Part<string>[] = [];
    const taken = new Map<Source, number>();
    const changed = new Map<string, CallState>();
    let { totalBytes } = this.last;
    for (const source of this.sources) {
      source.seal();
      for (const chunk of source.chunks) {
        if (totalBytes - this.last.totalBytes >= SEGMENT_BYTES) break;
        const { call } = chunk.claim;
        const state = changed.get(call) ?? this.calls.get(call);
        const part = partFor(chunk, state, totalBytes, Date.now());
        if (part instanceof Error) {
          // The chunks before it are stored first.
          if (!taken.has(source)) source.fail(part);
          break;
        }
        changed.set(call, stateAfter(state, part));
        parts.push(part);
        taken.set(source, (taken.get(source) ?? 0) + 1);
        totalBytes += chunk.bytes;
      }
    }
    return { parts, totalBytes, taken };
  }

  private apply({ parts, atMs, generation, totalBytes }: Segment): void {
    for (const part of parts) this.calls.set(part.call, stateAfter(this.calls.get(part.call), part));
    this.last = { atMs, generation, totalBytes };
    this.next = (this.next ?? 0) + 1;
  }

  /** Reads to the end of the stream, and returns the nonces of what it read. */
  private async catchUp(): Promise<string[]> {
    this.next ??= await this.startOfGeneration();
    const nonces: string[] = [];
    for (;;) {
      const { next } = this;
      const length = Math.min(Math.max(1, nonces.length), SEGMENTS_AT_ONCE);
      const reads = Array.from({ length }, (_, index) => readSegment(this.values, this.stream, next + index));
      for (const segment of await Promise.all(reads)) {
        if (!segment) return nonces;
        this.apply(segment);
        nonces.push(segment.nonce);
      }
    }
  }

  /** No call of this generation is in an earlier segment, so a long-lived run never reads its whole stream. */
  private async startOfGeneration(): Promise<number> {
    if (this.stream.generation === 1) return 0;
    let [earlier, later] = [-1, Infinity];
    while (later - earlier > 1) {
      const number = later === Infinity ? 2 * (earlier + 1) : Math.floor((earlier + later) / 2);
      const segment = await readSegment(this.values, this.stream, number);
      if (segment && segment.generation < this.stream.generation) {
        const { atMs, generation, totalBytes } = segment;
        [earlier, this.last] = [number, { atMs, generation, totalBytes }];
      } else later = number;
    }
    return later;
  }
}
