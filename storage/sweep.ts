// What may be deleted, and the order that makes deleting safe beside writers, other sweeps and a kill.
import { lineageOf } from '../contract/ids.js';
import { readBytes, type Storage } from './storage.js';
import type { Entry } from './store.js';

/** Nothing younger is deleted: its run may be about to start. */
const GRACE_MS = 24 * 3_600_000;

export interface Sweep {
  storage: Storage;
  nowMs: number;
  /** `false` only if Temporal is certain that it has no such workflow. In any doubt it throws. */
  isRetained(runId: string): Promise<boolean>;
  /** Called before each file and each run's values. It ends the sweep by throwing. */
  proceed(): Promise<void>;
}

/** How many files, and how many runs' large values, were deleted. */
export interface Swept {
  files: number;
  runs: number;
}

const OWNER = /\/owner(\.\d+)?$/;
const MARKER = /\/runs\/[0-9a-f]{32}$/;

export async function sweepStorage(sweep: Sweep): Promise<Swept> {
  const { store, root } = sweep.storage;
  const swept = { files: 0, runs: 0 };
  for (const [kind, sweepOne] of [['files', sweepFile] as const, ['runs', sweepRun] as const]) {
    for await (const { folder, entries } of foldersUnder(sweep.storage, `${root}${kind}/`)) {
      await sweep.proceed();
      const stale = entries.filter((entry) => entry.key.endsWith('.partial') && isOld(sweep, entry));
      for (const { key } of stale) await store.delete(key);
      const rest = entries.filter((entry) => !stale.includes(entry));
      if (rest.length > 0 && (await sweepOne(sweep, rest, folder))) swept[kind]++;
    }
  }
  await store.dropUnfinished?.(root, sweep.nowMs - GRACE_MS);
  return swept;
}

/** A writer never relies on a key from an earlier hour, so a new run with this id needs none of these. */
async function sweepRun(sweep: Sweep, entries: Entry[]): Promise<boolean> {
  const owners = entries.filter(({ key }) => OWNER.test(key));
  if (!entries.every((entry) => isOld(sweep, entry))) return false;
  if (owners.length === 0 || (await anyRetained(sweep, owners.slice(0, 1)))) return false;
  // Last, so that what a kill leaves can still be traced to its run.
  for (const { key } of [...entries.filter(({ key }) => !OWNER.test(key)), ...owners]) {
    await sweep.storage.store.delete(key);
  }
  return true;
}

/**
 * `attachFile` writes its marker and then looks for info.json; this deletes info.json and then looks for a marker. So
 * one of the two sees the other. Meanwhile aside.json holds a copy, for readers, and for the next sweep if this one dies.
 */
async function sweepFile(sweep: Sweep, entries: Entry[], folder: string): Promise<boolean> {
  const { storage } = sweep;
  const { store } = storage;
  const [info, aside, data] = [`${folder}info.json`, `${folder}aside.json`, `${folder}data`];
  const listed = (key: string): boolean => entries.some((entry) => entry.key === key);
  const isInUse = (seen: Entry[]): boolean => seen.some((entry) => entry.key !== aside && !isOld(sweep, entry));
  const markers = entries.filter(({ key }) => MARKER.test(key));

  async function putBack(description?: Buffer): Promise<false> {
    if (!description) return false;
    await store.put(info, description);
    // Another sweep may have got further, having looked before the marker came.
    if (!(await store.has(data))) await store.delete(info);
    return false;
  }

  if (isInUse(entries) || (await anyRetained(sweep, markers))) {
    return putBack(listed(aside) && !listed(info) ? await readBytes(storage, aside) : undefined);
  }
  const description = (await readBytes(storage, info)) ?? (await readBytes(storage, aside));
  if (description) await store.put(aside, description);
  await store.delete(info);
  const again: Entry[] = [];
  for await (const entry of store.list(folder)) again.push(entry);
  if (isInUse(again)) return putBack(description);
  for (const key of new Set([aside, data, info, ...entries.map((entry) => entry.key)])) await store.delete(key);
  return true;
}

/** Each entry holds a run's id. A child's result is copied into its parent's history, so ancestors count too. */
async function anyRetained({ storage, isRetained }: Sweep, entries: Entry[]): Promise<boolean> {
  for (const { key } of entries) {
    const runId = (await readBytes(storage, key))?.toString();
    // Another sweep has just deleted it, and will finish the job.
    if (!runId) return true;
    for (const id of lineageOf(runId)) if (await isRetained(id)) return true;
  }
  return false;
}

function isOld({ nowMs }: Sweep, { modifiedMs }: Entry): boolean {
  return nowMs - modifiedMs > GRACE_MS;
}

async function* foldersUnder({ store }: Storage, prefix: string): AsyncIterable<{ folder: string; entries: Entry[] }> {
  let current: { folder: string; entries: Entry[] } | undefined;
  for await (const entry of store.list(prefix)) {
    const folder = entry.key.slice(0, entry.key.indexOf('/', prefix.length) + 1);
    // Outlast did not put it here.
    if (!/^(olf_)?[0-9a-f]{32}\/$/.test(folder.slice(prefix.length))) continue;
    if (current?.folder !== folder) {
      if (current) yield current;
      current = { folder, entries: [] };
    }
    current.entries.push(entry);
  }
  if (current) yield current;
}
