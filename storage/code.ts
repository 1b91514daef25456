// Where the versions of an app's workflow code are kept, and when one may be deleted.
import { digestOf, sha256 } from './hash.js';
import { putOnce, readBytes, type Storage } from './storage.js';
import type { Entry } from './store.js';
import { isOfRetainedRun, isOld, type Sweep } from './sweep.js';

const VERSION_FOLDER = /^([0-9a-f]{32})\//;

export function versionOf(stored: string | Uint8Array): string {
  return sha256(stored).slice(0, 32);
}

function folderOf({ root }: Storage, version: string): string {
  return `${root}code/${version}/`;
}

export function codeKey(storage: Storage, version: string): string {
  return `${folderOf(storage, version)}code`;
}

/** A worker calls this before it checks that its code is stored. A sweep checks in the opposite order. */
export function markInUse(storage: Storage, version: string): Promise<void> {
  return storage.store.put(`${folderOf(storage, version)}in-use`, new Uint8Array());
}

/** Keeps the version for as long as the run is retained. */
export function holdCode(storage: Storage, version: string, runId: string): Promise<void> {
  return putOnce(storage, `${folderOf(storage, version)}runs/${digestOf(runId)}`, Buffer.from(runId));
}

/**
 * Deletes each version that no worker has used for a day and that no retained run can need, and returns how many.
 * `hasRuns` tells whether a worker of that version has advanced a run that is still retained. In any doubt it throws.
 */
export async function sweepCode(sweep: Sweep, hasRuns: (version: string) => Promise<boolean>): Promise<number> {
  const prefix = `${sweep.storage.root}code/`;
  const versions = new Set<string>();
  for await (const { key } of sweep.storage.store.list(prefix)) {
    const [, version] = VERSION_FOLDER.exec(key.slice(prefix.length)) ?? [];
    if (version) versions.add(version);
  }
  let deleted = 0;
  for (const version of versions) {
    await sweep.proceed();
    if (!(await isMarked(sweep, version)) && !(await hasRuns(version)) && (await remove(sweep, version))) deleted++;
  }
  return deleted;
}

/** Whether a worker or a run has marked the version. The marks of runs that are gone are deleted on the way. */
async function isMarked(sweep: Sweep, version: string): Promise<boolean> {
  const { store } = sweep.storage;
  const folder = folderOf(sweep.storage, version);
  const isRunMark = ({ key }: Entry): boolean => key.startsWith(`${folder}runs/`) && !key.endsWith('.partial');
  let isYoung = false;
  for await (const entry of store.list(folder)) {
    if (!isOld(sweep, entry)) isYoung = true;
    else if (isRunMark(entry)) {
      if (await isOfRetainedRun(sweep, entry)) return true;
      await store.delete(entry.key);
    }
  }
  return isYoung;
}

async function remove(sweep: Sweep, version: string): Promise<boolean> {
  const { storage } = sweep;
  const key = codeKey(storage, version);
  const code = await readBytes(storage, key);
  await storage.store.delete(key);
  // A rollback may have started a worker with this version, which found the code just before it was deleted.
  if (await isMarked(sweep, version)) {
    if (code) await storage.store.put(key, code);
    return false;
  }
  for await (const entry of storage.store.list(folderOf(storage, version))) {
    if (isOld(sweep, entry)) await storage.store.delete(entry.key);
  }
  return code !== undefined;
}
