// What may be deleted, and the order that makes deleting safe beside writers, other sweeps and a kill.
import { lineageOf } from '../contract/ids.js';
import { readBytes, type Storage } from './storage.js';
import type { Entry } from './store.js';
import { type Position, SWEPT_KINDS } from './sweep-position.js';

/** Nothing younger is deleted: its run may be about to start. */
const GRACE_MS = 24 * 3_600_000;

export interface Sweep {
  storage: Storage;
  nowMs: number;
  /** `false` only if Temporal is certain that it has no such workflow. In any doubt it throws. */
  isRetained(runId: string): Promise<boolean>;
  /** Called between folders, with the position before which all is done, if there is one. It ends the sweep by throwing. */
  proceed(position?: Position): Promise<void>;
}

/** How many files, and how many runs' large values, were deleted. */
export interface Swept {
  files: number;
  runs: number;
}

type Entries = Iterable<Entry> | AsyncIterable<Entry>;

const OWNER = /\/owner(\.\d+)?$/;
const MARKER = /\/runs\/[0-9a-f]{32}$/;
/** The most keys of one folder that a sweep holds at once. */
const MAX_SAMPLE = 200;
/** Enough to keep up the pace while each folder waits for several responses of S3 and Temporal. */
const SAMPLES_AT_ONCE = 100;

/**
 * A listing may come in any order, so the keys that it shows together are only a sample of their folder. A sample can
 * prove that the folder is needed. Only a listing of that folder, read to its end, can prove that it is not. What is
 * deleted is counted in `swept`.
 */
export async function sweepStorage(sweep: Sweep, from: Position, swept: Swept): Promise<void> {
  for (const kind of SWEPT_KINDS.slice(SWEPT_KINDS.indexOf(from.kind))) {
    await sweepKind(sweep, kind === from.kind ? from : { kind }, swept);
  }
}

async function sweepKind(sweep: Sweep, { kind, cursor }: Position, swept: Swept): Promise<void> {
  const { store, root } = sweep.storage;
  const sweepOne = kind === 'files' ? sweepFile : sweepRun;
  const begun: { folder: string; cursor?: string; done: Promise<void> }[] = [];
  let hasFailed = false;

  async function sweepSample(folder: string, entries: Entry[]): Promise<void> {
    const stale = entries.filter((entry) => entry.key.endsWith('.partial') && isOld(sweep, entry));
    for (const { key } of stale) await store.delete(key);
    const rest = entries.filter((entry) => !stale.includes(entry));
    if (rest.length > 0 && (await sweepOne(sweep, rest, folder))) swept[kind]++;
  }

  /** Waits in the listing's order, so that a position never passes a folder that is unfinished. */
  async function finishOldest(): Promise<void> {
    await sweep.proceed({ kind, cursor: begun[0]?.cursor });
    await begun[0]?.done;
    begun.shift();
  }

  await sweep.proceed({ kind, cursor });
  try {
    for await (const { folder, entries } of samplesUnder(sweep.storage, `${root}${kind}/`, cursor)) {
      if (hasFailed) break;
      const earlier = begun.findLast((each) => each.folder === folder)?.done ?? Promise.resolve();
      const done = earlier.then(() => sweepSample(folder, entries));
      done.catch(() => (hasFailed = true));
      begun.push({ folder, cursor: entries[0]?.cursor, done });
      if (begun.length >= SAMPLES_AT_ONCE) await finishOldest();
    }
    while (begun.length > 0) await finishOldest();
  } finally {
    await Promise.allSettled(begun.map(({ done }) => done));
  }
}

/** Frees what killed uploads left, in a store whose listings do not show it. */
export async function sweepUploads({ storage: { store, root }, nowMs }: Sweep): Promise<void> {
  await store.dropUnfinished?.(root, nowMs - GRACE_MS);
}

/** A writer never relies on a key from an earlier hour, so a new run with this id needs none of these. */
async function sweepRun(sweep: Sweep, sample: Entry[], folder: string): Promise<boolean> {
  const { store } = sweep.storage;
  const owner = sample.find(({ key }) => OWNER.test(key));
  if (!owner || (await anyYoung(sweep, sample)) || (await isOfRetainedRun(sweep, owner))) return false;
  const keys: string[] = [];
  for await (const entry of store.list(folder)) {
    if (!isOld(sweep, entry)) return false;
    if (keys.length <= MAX_SAMPLE) keys.push(entry.key);
  }
  // The owners go last, so that what a kill leaves can still be traced to its run.
  for (const goesNow of [(key: string) => !OWNER.test(key), (key: string) => OWNER.test(key)]) {
    if (keys.length > MAX_SAMPLE) await deleteOld(sweep, folder, goesNow);
    else for (const key of keys.filter(goesNow)) await store.delete(key);
  }
  return true;
}

/**
 * `attachFile` writes its marker and then checks info.json, while this deletes info.json and then checks for a marker,
 * so one of the two sees the other. Meanwhile aside.json holds a copy, for readers, and for the next sweep if this one
 * crashes.
 */
async function sweepFile(sweep: Sweep, sample: Entry[], folder: string): Promise<boolean> {
  const { storage } = sweep;
  const { store } = storage;
  const [info, aside, data] = [`${folder}info.json`, `${folder}aside.json`, `${folder}data`];
  const sampled = (key: string): boolean => sample.some((entry) => entry.key === key);

  async function isNeeded(entries: Entries): Promise<boolean> {
    let isEmpty = true;
    for await (const entry of entries) {
      isEmpty = false;
      if (entry.key !== aside && !isOld(sweep, entry)) return true;
      if (MARKER.test(entry.key) && (await isOfRetainedRun(sweep, entry))) return true;
    }
    // An empty folder has been swept already, or cannot be seen.
    return isEmpty;
  }

  async function putBack(description?: Buffer): Promise<false> {
    if (!description) return false;
    await store.put(info, description);
    // Another sweep may have deleted more, if it checked before the marker was written.
    if (!(await store.has(data))) await store.delete(info);
    return false;
  }

  // The sample that has the data decides. Otherwise a file would be listed once for each run that has it.
  if (!sampled(data) && !sampled(aside) && (await store.has(data))) return false;
  if ((await isNeeded(sample)) || (await isNeeded(store.list(folder)))) {
    const isSetAside = sampled(aside) && !sampled(info) && !(await store.has(info));
    return putBack(isSetAside ? await readBytes(storage, aside) : undefined);
  }
  const description = (await readBytes(storage, info)) ?? (await readBytes(storage, aside));
  if (description) await store.put(aside, description);
  await store.delete(info);
  if (await anyYoung(sweep, store.list(folder), aside)) return putBack(description);
  for (const key of [aside, data, info]) await store.delete(key);
  await deleteOld(sweep, folder);
  return true;
}

/** The entry holds a run's id. A child's result is copied into its parent's history, so ancestors count too. */
export async function isOfRetainedRun({ storage, isRetained }: Sweep, { key }: Entry): Promise<boolean> {
  const runId = (await readBytes(storage, key))?.toString();
  // Another sweep has just deleted it, and will finish the job.
  if (!runId) return true;
  for (const id of lineageOf(runId)) if (await isRetained(id)) return true;
  return false;
}

async function anyYoung(sweep: Sweep, entries: Entries, exceptKey?: string): Promise<boolean> {
  for await (const entry of entries) if (entry.key !== exceptKey && !isOld(sweep, entry)) return true;
  return false;
}

/** Keeps anything that was written after the sweep decided to delete the folder. */
async function deleteOld(sweep: Sweep, folder: string, only?: (key: string) => boolean): Promise<void> {
  const { store } = sweep.storage;
  for await (const entry of store.list(folder)) {
    if (isOld(sweep, entry) && (only?.(entry.key) ?? true)) await store.delete(entry.key);
  }
}

export function isOld({ nowMs }: Sweep, { modifiedMs }: Entry): boolean {
  return nowMs - modifiedMs > GRACE_MS;
}

/** Groups the keys of one folder that the listing shows next to each other. A folder may come up many times. */
async function* samplesUnder(
  { store }: Storage,
  prefix: string,
  cursor?: string,
): AsyncIterable<{ folder: string; entries: Entry[] }> {
  let current: { folder: string; entries: Entry[] } | undefined;
  for await (const entry of store.list(prefix, cursor)) {
    const folder = entry.key.slice(0, entry.key.indexOf('/', prefix.length) + 1);
    // Outlast did not put it here.
    if (!/^(olf_)?[0-9a-f]{32}\/$/.test(folder.slice(prefix.length))) continue;
    if (current?.folder !== folder || current.entries.length === MAX_SAMPLE) {
      if (current) yield current;
      current = { folder, entries: [] };
    }
    current.entries.push(entry);
  }
  if (current) yield current;
}
