import { setTimeout as sleep } from 'node:timers/promises';
import type { StreamEvent } from 'outlast';
import { inFlight } from '../../harness/in-flight.js';
import { note, type Reading } from '../log.js';
import { type Cluster, SERVERS } from './cluster.js';

const AGAIN_MS = 250;
/** How long the readers have to finish once the runs have ended. */
const PATIENCE_MS = 60_000;

/** Reads streams over HTTP, from each server in turn, and logs what every reader got. */
export class StreamReaders {
  private readonly live: Promise<void>[] = [];
  private readonly givenUp = new AbortController();
  private turn = 0;

  constructor(private readonly cluster: Cluster) {}

  /** Reads the stream of a run that has just started, through whatever faults come. */
  follow(run: string): void {
    this.live.push(this.read(run, 'live'));
  }

  /** Waits for the live readers, and then reads the streams of these finished runs from their beginnings. */
  async finish(runs: string[]): Promise<void> {
    const timer = setTimeout(() => this.givenUp.abort(), PATIENCE_MS + runs.length * 100);
    await Promise.all(this.live);
    await inFlight(runs.length, 16, (index) => this.read(runs[index]!, 'late'));
    clearTimeout(timer);
  }

  private async read(run: string, when: Reading['when']): Promise<void> {
    const reading: Reading = { is: 'reading', run, when, events: [], reconnections: 0, http: 0 };
    while (!this.givenUp.signal.aborted) {
      const http = await this.connect(reading).catch(() => 0);
      if (http !== 0 && http !== 503) return note({ ...reading, http });
      await sleep(AGAIN_MS);
    }
    note(reading);
  }

  /** Adds the events after the last that the reading has. It rejects if the connection is lost. */
  private async connect(reading: Reading): Promise<number> {
    const server = this.cluster.address('caller', SERVERS[this.turn++ % SERVERS.length]!);
    const url = new URL(`http://${server}/runs/${encodeURIComponent(reading.run)}/stream`);
    const after = reading.events.at(-1)?.id;
    if (after) url.searchParams.set('after', after);
    const signal = AbortSignal.any([this.givenUp.signal]);
    const { ok, status, body } = await fetch(url, { headers: { Accept: 'application/x-ndjson' }, signal });
    if (ok && after) reading.reconnections++;
    let unfinished = '';
    for await (const text of body?.pipeThrough(new TextDecoderStream()) ?? []) {
      const lines = (unfinished + text).split('\n');
      unfinished = lines.pop()!;
      if (ok) reading.events.push(...lines.filter(Boolean).map((line) => JSON.parse(line) as StreamEvent<string>));
    }
    return status;
  }
}
