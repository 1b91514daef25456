import { randomUUID } from 'node:crypto';
import { setMaxListeners } from 'node:events';
import { callTemporal } from '../client/call.js';
import type { Engine } from '../client/engine.js';
import { listTurn } from '../client/status/list-budget.js';
import { clusterKey } from '../client/storage/cluster-key.js';
import { OutlastError } from '../contract/errors/outlast-error.js';
import type { Log } from '../contract/log.js';
import { messageOf, show } from '../common/text.js';
import { delay } from '../common/abort.js';
import { buildIdOf } from '../contract/temporal/code-marker.js';
import { sweepCode } from '../storage/code.js';
import { storageDown } from '../storage/outages.js';
import { openStorage, putOnce, type Storage } from '../storage/storage.js';
import { type Position, positionKey, readPosition, savePosition } from '../storage/sweep-position.js';
import { type Sweep, sweepStorage, sweepUploads, type Swept } from '../storage/sweep.js';
import { retentionCheck } from './retention.js';
import { advancedBy } from './temporal-internals/task-events.js';

const FIRST_MS = 60_000;
/** For a worker that may live only for seconds, as may all those after it. */
export const FIRST_IF_BRIEF_MS = 500;
const EVERY_MS = 3_600_000;
/** A worker skips its turn if another has swept this recently. That only saves work: sweeps are safe side by side. */
const RECENT_MS = EVERY_MS / 2;
const SAVE_EVERY_MS = 5000;
/** A sweep that has not saved its position for this long has stopped, and another worker goes on from there. */
const ABANDONED_MS = 30_000;
/** How often a worker looks at a sweep that another has not finished. */
const UNFINISHED_EVERY_MS = 300_000;

class TakenOver extends Error {}

/** Sweeps about once an hour until `stopping`, and never rejects. */
export async function sweepPeriodically(
  engine: Engine,
  log: Log,
  stopping: AbortSignal,
  firstMs = FIRST_MS,
): Promise<void> {
  // A separate store, because the engine's waits for an outage to end.
  const storage = openStorage(engine.storage.store.location, engine.namespace);
  // At once, since another cluster's sweep must learn of this one even if the worker lives for seconds.
  await registerCluster(engine, storage, stopping).catch(() => {});
  for (let waitMs = firstMs; !stopping.aborted;) {
    try {
      await delay(waitMs * (0.75 + Math.random() / 2), stopping);
      waitMs = EVERY_MS;
      const savedMs = await storage.store.modifiedMs(positionKey(storage));
      if (savedMs === undefined) {
        if (Date.now() - ((await storage.store.modifiedMs(stampOf(storage))) ?? 0) < RECENT_MS) continue;
      } else if (Date.now() - savedMs < ABANDONED_MS) {
        waitMs = UNFINISHED_EVERY_MS;
        continue;
      }
      const swept = await sweep({ ...engine, storage }, Date.now(), stopping);
      if (swept.files + swept.runs > 0 || swept.versions)
        log.info('Deleted stored data that no run needs.', { ...swept });
    } catch (error) {
      const { fix } = error as OutlastError;
      if (!stopping.aborted) log.warn(`Storage was not swept: ${messageOf(error)}`, { fix });
    }
  }
}

/**
 * Deletes what no retained run can need as of `nowMs`, from where the last sweep stopped. At the first doubt it throws, and
 * begins on no other folder.
 */
export async function sweep(
  engine: Engine,
  nowMs: number,
  stopping?: AbortSignal,
): Promise<Swept & { versions?: number }> {
  // A signal of its own, because many calls listen to it at once.
  const signal = AbortSignal.any(stopping ? [stopping] : []);
  setMaxListeners(0, signal);
  const { storage } = engine;
  const ours = await registerCluster(engine, storage, signal);
  let listedOurs = false;
  for await (const { key } of storage.store.list(`${storage.root}clusters/`)) {
    if (key === ours) listedOurs = true;
    else if (!key.endsWith('.partial')) throw sharedStorage(storage, key);
  }
  if (!listedOurs) throw storageDown(new Error('a listing lacks a key that exists'));

  /** Temporal's word counts only from the namespace that the sweep began with, and only while that still exists. */
  async function checkNamespace(): Promise<void> {
    if ((await clusterKey(engine, signal)) !== ours) throw sharedStorage(storage, ours);
  }

  let stampedMs = 0;
  async function proceed(): Promise<void> {
    signal.throwIfAborted();
    if (Date.now() - stampedMs < RECENT_MS / 2) return;
    stampedMs = Date.now();
    await storage.store.put(stampOf(storage), new Uint8Array());
  }

  async function count(query: string): Promise<number> {
    await listTurn(engine, signal);
    return (await callTemporal(engine, { signal }, () => engine.temporal.workflow.count(query))).count;
  }

  async function hasRuns(version: string): Promise<boolean> {
    if ((await count(advancedBy(buildIdOf(version)))) > 0) return true;
    await checkNamespace();
    // A count of 0 proves nothing on a server that does not index build ids.
    return (await count(advancedBy())) === 0 && (await count('')) > 0;
  }

  const sweeping = { storage, nowMs, isRetained: retentionCheck(engine, checkNamespace, signal), proceed };
  const swept = { files: 0, runs: 0 };
  if (!(await sweepFromPosition(sweeping, swept, signal))) return swept;
  await sweepUploads(sweeping);
  const versions = await sweepCode(sweeping, hasRuns);
  return versions > 0 ? { ...swept, versions } : swept;
}

/** Sweeps files and runs, and saves its position as it goes. Returns `false` if another worker has taken over. */
async function sweepFromPosition(sweeping: Sweep, swept: Swept, signal: AbortSignal): Promise<boolean> {
  const { storage } = sweeping;
  const id = randomUUID();
  const from: Position = (await readPosition(storage)) ?? { kind: 'files' };
  let [reached, savedMs] = [from, Date.now()];
  await savePosition(storage, id, from);

  /** Of two sweeps that began together, the one that finds the other's position gives way. */
  async function save(): Promise<void> {
    if ((await readPosition(storage))?.by !== id) throw new TakenOver();
    savedMs = Date.now();
    await savePosition(storage, id, reached);
  }

  async function proceed(position = reached): Promise<void> {
    reached = position;
    await sweeping.proceed();
    if (Date.now() - savedMs >= SAVE_EVERY_MS) await save();
  }

  const forget = (): Promise<void> => storage.store.delete(positionKey(storage));
  try {
    await sweepStorage({ ...sweeping, proceed }, from, swept);
  } catch (error) {
    if (error instanceof TakenOver) return false;
    // A position that cannot be passed, such as a token that S3 no longer takes, must not hold up every later sweep.
    const isStuck = !signal.aborted && reached.kind === from.kind && reached.cursor === from.cursor;
    await (isStuck ? forget() : save()).catch(() => {});
    throw error;
  }
  await forget();
  return true;
}

/** Records in the storage that this cluster uses it, and returns the key of that record. */
async function registerCluster(engine: Engine, storage: Storage, signal?: AbortSignal): Promise<string> {
  const key = await clusterKey(engine, signal);
  await putOnce(storage, key, Buffer.from(engine.connectionOptions.address));
  return key;
}

function stampOf({ root }: Storage): string {
  return `${root}last-sweep`;
}

function sharedStorage({ store, namespace }: Storage, key: string): OutlastError {
  const message = `Another Temporal cluster with a namespace ${show(namespace)} has used ${store.location}, and may need what is there.`;
  return new OutlastError('storage_shared', message, {
    fix: `Give each cluster a storage of its own. If the other is gone for good, delete ${key} from the storage.`,
  });
}
