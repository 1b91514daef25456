/** Writes a seed, and everything that it refers to, as values of the new run. They then outlast the failed run. */
import { hasCode } from '../../contract/errors/outlast-error.js';
import { childId } from '../../contract/ids.js';
import { KIB, MIB } from '../../contract/limits.js';
import type { Saved, SavedRef } from '../../contract/temporal/formats.js';
import type { Kept, PastCall, Restart, Seed } from '../../contract/temporal/seed.js';
import { Snapshot } from '../../contract/values/pack.js';
import { compact } from '../../common/compact.js';
import { attachFile, runFileInfo } from '../../storage/files.js';
import { loadValue, storeValue, type ValueStore } from '../../storage/saved.js';
import { copyStream, streamOf } from '../../storage/stream.js';
import { inBatches } from '../terminate/in-batches.js';
import type { DraftCall, DraftRestart, Lazy } from './draft.js';

/** The first values are in the seed itself. The run holds the rest only a page or two at a time. */
const INLINE_BYTES = 512 * KIB;
const PAGE_BYTES = 2 * MIB;
const FILE_IDS = /olf_[0-9a-f]{32}/g;

export interface Handover {
  values: ValueStore;
  signal?: AbortSignal;
}

/** Returns what the run `runId` is to be started with. */
export async function writeSeed(
  handover: Handover,
  { draft, ...restart }: DraftRestart,
  runId: string,
): Promise<Restart> {
  const writer = new SeedWriter(handover, runId);
  const signals = await inBatches(draft.signals, async (each) => ({ ...each, args: await writer.keep(each.args) }));
  const calls = await inBatches(draft.calls, (call) => writer.keepCall(call));
  writer.noteFiles(restart);
  const { keyBase } = restart.envelope;
  if (keyBase !== undefined) {
    await copyStream(handover.values, streamOf(draft.of, keyBase), runId, ({ parts }) => {
      handover.signal?.throwIfAborted();
      writer.noteFiles(parts);
    });
  }
  const seed: Seed = compact({ ...draft, calls, signals, pages: await writer.finish(draft.of) });
  return { ...restart, envelope: { ...restart.envelope, seed: await storeValue(handover.values, runId, seed) } };
}

class SeedWriter {
  private readonly files = new Set<string>();
  private readonly pages: Promise<string>[] = [];
  private page = { values: [] as Snapshot[], bytes: 0 };
  private inlineBytes = 0;

  constructor(
    private readonly handover: Handover,
    private readonly runId: string,
  ) {}

  async keepCall({ result, saved, restart, ...call }: DraftCall): Promise<PastCall> {
    const from: Lazy | undefined = restart
      ? () => writeSeed(this.handover, restart, childId(this.runId, call.nth))
      : saved && (() => this.copySaved(saved));
    return compact({ ...call, result: result && (await this.keep(result)), from: from && (await this.keep(from)) });
  }

  async keep(fetch: Lazy): Promise<Kept> {
    this.handover.signal?.throwIfAborted();
    const value = this.noteFiles(await fetch());
    if ((this.inlineBytes += value.size) <= INLINE_BYTES) return { value };
    const full = this.page.bytes + value.size > PAGE_BYTES ? this.writePage() : undefined;
    this.page.bytes += value.size;
    const kept = { page: this.pages.length, index: this.page.values.push(value) - 1 };
    await full;
    return kept;
  }

  noteFiles(value: unknown): Snapshot {
    const snapshot = Snapshot.of(value);
    for (const id of JSON.stringify(snapshot.packed.json)?.match(FILE_IDS) ?? []) this.files.add(id);
    return snapshot;
  }

  /** Attaches the files that the values name, and returns the keys of the pages. */
  async finish(failedId: string): Promise<string[]> {
    const { values } = this.handover;
    await this.writePage();
    await inBatches([...this.files], async (id) => {
      // An id that the failed run could not download gives the new run no right to the file either.
      const file = await runFileInfo(values.storage, id, failedId).catch((error: unknown) => {
        if (!hasCode(error, 'file_not_found')) throw error;
      });
      if (file) await attachFile(values.storage, id, this.runId);
    });
    return Promise.all(this.pages);
  }

  private writePage(): Promise<string> | undefined {
    const { values } = this.page;
    if (values.length === 0) return undefined;
    this.page = { values: [], bytes: 0 };
    this.pages.push(storeValue(this.handover.values, this.runId, values));
    return this.pages.at(-1);
  }

  /** Saved state is a chain of stored values, each of which holds the key of the one before. */
  private async copySaved({ saved, savedAt }: SavedRef): Promise<SavedRef> {
    const { values } = this.handover;
    const part = saved ?? (await loadValue<Saved>(values, savedAt ?? ''));
    const before = part.earlier === undefined ? undefined : await this.copySaved({ savedAt: part.earlier });
    const copy = compact({ ...part, earlier: before?.savedAt });
    return saved ? { saved: copy } : { savedAt: await storeValue(values, this.runId, this.noteFiles(copy)) };
  }
}
