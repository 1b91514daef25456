import { untilReachable } from '../../contract/errors/outages.js';
import { KIB, MIB } from '../../contract/limits.js';
import type { StreamEvent } from '../../contract/stream.js';
import { delay } from '../../common/abort.js';
import { paceOf, readSegment, SEGMENTS_AT_ONCE, type StreamRef } from '../../storage/stream.js';
import type { Engine } from '../engine.js';
import { valuesOf } from '../resume/values.js';
import { awaitEnd } from '../status/end.js';
import { eventsOf } from './events.js';
import { findStream } from './identity.js';

/** The segments that were read last are kept for other readers, up to about this much memory. */
const KEPT_BYTES = 16 * MIB;
const BYTES_PER_EVENT = 128;
/** A small segment that is older than this is likely to have many after it. */
const READ_AHEAD = { afterMs: 2000, underBytes: 64 * KIB };
/** The pause between two polls is this share of the time for which the stream has been silent. */
const PAUSE_PER_SILENCE = 0.1;

type Events = readonly StreamEvent[];

interface Read {
  events?: Events;
  /** Whether the run was known to have ended before the read began. */
  isFinal: boolean;
  /** Whether the segments after it are worth reading before they are asked for. */
  isBehind?: boolean;
}

/**
 * Reads one run's stream for all readers in this process. Each asks for segments at its own speed, so a slow reader holds
 * nothing up. It does no I/O until it is asked, and stops when `signal` aborts.
 */
export class Tail {
  private finding?: Promise<StreamRef>;
  private readonly reads = new Map<number, Promise<Read>>();
  private readonly waits = new Map<number, Promise<Events | undefined>>();
  /** The sizes of the segments in `reads`, oldest first. */
  private readonly sizes = new Map<number, number>();
  private keptBytes = 0;
  private readonly ended = new AbortController();
  private end?: Promise<void>;

  constructor(
    private readonly engine: Engine,
    private readonly runId: string,
    private readonly signal: AbortSignal,
  ) {}

  stream(): Promise<StreamRef> {
    return (this.finding ??= findStream(this.engine, this.runId, this.signal).catch((error: unknown) => {
      this.finding = undefined;
      throw error;
    }));
  }

  /** Returns the segment's events if it exists now. */
  async peek(number: number): Promise<Events | undefined> {
    // A read that is under way may have begun before the segment was written.
    return (await this.read(number)).events ?? (await this.read(number)).events;
  }

  /** Waits for the segment, through outages. Returns `undefined` if the run has ended without it. */
  next(number: number): Promise<Events | undefined> {
    let wait = this.waits.get(number);
    if (!wait) this.waits.set(number, (wait = this.poll(number).finally(() => this.waits.delete(number))));
    return wait;
  }

  private async poll(number: number): Promise<Events | undefined> {
    const { engine, signal, ended } = this;
    for (const sinceMs = Date.now(); ;) {
      const { events, isFinal, isBehind } = await untilReachable(() => this.read(number), signal);
      // A read that fails here is made again when its turn comes.
      for (let ahead = 1; isBehind && ahead < SEGMENTS_AT_ONCE; ahead++) this.read(number + ahead).catch(() => {});
      if (events || (isFinal && !(number === 0 && (await this.hasMoved())))) return events;
      const { pollMs, idleMs } = paceOf(valuesOf(engine));
      const pauseMs = Math.min(Math.max(pollMs, (Date.now() - sinceMs) * PAUSE_PER_SILENCE), idleMs);
      void (this.end ??= this.awaitEnd());
      await delay(pauseMs, ended.signal).catch((reason: unknown) => {
        if (reason !== ended) throw reason;
      });
    }
  }

  /** `ended` aborts with itself as the reason if the run has ended, and otherwise with what stopped the wait. */
  private awaitEnd(): Promise<void> {
    return awaitEnd(this.engine, this.runId, this.signal).then(
      () => this.ended.abort(this.ended),
      (error: unknown) => this.ended.abort(error),
    );
  }

  /** A run that the first release began gets a stream only once it continues, and that stream has another identity. */
  private async hasMoved(): Promise<boolean> {
    const before = await this.stream();
    this.finding = undefined;
    return (await untilReachable(() => this.stream(), this.signal)).identity !== before.identity;
  }

  private read(number: number): Promise<Read> {
    let read = this.reads.get(number);
    if (!read) this.reads.set(number, (read = this.fetch(number)));
    return read;
  }

  private async fetch(number: number): Promise<Read> {
    const isFinal = this.ended.signal.reason === this.ended;
    try {
      const stream = await this.stream();
      const segment = await readSegment(valuesOf(this.engine), stream, number);
      if (!segment) return { isFinal };
      const events = eventsOf(stream, number, segment);
      this.keep(number, segment.bytes + events.length * BYTES_PER_EVENT);
      const isBehind = Date.now() - segment.atMs > READ_AHEAD.afterMs && segment.bytes < READ_AHEAD.underBytes;
      return { events, isFinal, isBehind };
    } finally {
      if (!this.sizes.has(number)) this.reads.delete(number);
    }
  }

  private keep(number: number, bytes: number): void {
    this.sizes.set(number, bytes);
    this.keptBytes += bytes;
    for (const [oldest, size] of this.sizes) {
      if (this.keptBytes <= KEPT_BYTES || oldest === number) break;
      this.sizes.delete(oldest);
      this.reads.delete(oldest);
      this.keptBytes -= size;
    }
  }
}
