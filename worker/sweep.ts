import { callTemporal } from '../client/call.js';
import type { Engine } from '../client/engine.js';
import { clusterKey } from '../client/storage/cluster-key.js';
import { hasCode, OutlastError } from '../contract/errors/outlast-error.js';
import type { Log } from '../contract/log.js';
import { messageOf, show } from '../common/text.js';
import { delay } from '../common/abort.js';
import { buildIdOf } from '../contract/temporal/code-marker.js';
import { sweepCode } from '../storage/code.js';
import { storageDown } from '../storage/outages.js';
import { openStorage, putOnce, type Storage } from '../storage/storage.js';
import { sweepStorage, type Swept } from '../storage/sweep.js';
import { advancedBy } from './temporal-internals/task-events.js';

const FIRST_MS = 60_000;
const EVERY_MS = 3_600_000;
/** A worker skips its turn if another has swept this recently. That only saves work: sweeps are safe side by side. */
const RECENT_MS = EVERY_MS / 2;
/** So a sweep asks Temporal about 20 runs a second at most. */
const PAUSE_MS = 50;
const MAX_CACHED_RUNS = 10_000;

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
  for (let waitMs = firstMs; !stopping.aborted; waitMs = EVERY_MS) {
    try {
      await delay(waitMs * (0.75 + Math.random() / 2), stopping);
      if (Date.now() - ((await storage.store.modifiedMs(stampOf(storage))) ?? 0) < RECENT_MS) continue;
      const swept = await sweep({ ...engine, storage }, Date.now(), stopping);
      if (swept.files + swept.runs > 0 || swept.versions)
        log.info('Deleted stored data that no run needs.', { ...swept });
    } catch (error) {
      const { fix } = error as OutlastError;
      if (!stopping.aborted) log.warn(`Storage was not swept: ${messageOf(error)}`, { fix });
    }
  }
}

/** Deletes what no retained run can need as of `nowMs`. At the first doubt it throws, and deletes no more. */
export async function sweep(
  engine: Engine,
  nowMs: number,
  signal?: AbortSignal,
): Promise<Swept & { versions?: number }> {
  const { storage, namespace } = engine;
  const ours = await registerCluster(engine, storage, signal);
  let listedOurs = false;
  for await (const { key } of storage.store.list(`${storage.root}clusters/`)) {
    if (key === ours) listedOurs = true;
    else if (!key.endsWith('.partial')) throw sharedStorage(storage, key);
  }
  if (!listedOurs) throw storageDown(new Error('a listing lacks a key that exists'));

  const retainedById = new Map<string, boolean>();
  async function isRetained(runId: string): Promise<boolean> {
    const known = retainedById.get(runId);
    if (known !== undefined) return known;
    await delay(PAUSE_MS, signal);
    let retained = true;
    try {
      const request = { namespace, execution: { workflowId: runId } };
      await callTemporal(engine, { signal, runId }, () =>
        engine.temporal.workflowService.describeWorkflowExecution(request),
      );
    } catch (error) {
      if (!hasCode(error, 'run_not_found')) throw error;
      // "Not found" counts only from the namespace that the sweep began with, and only while that still exists.
      const currentKey = await clusterKey(engine, signal);
      if (currentKey !== ours) throw sharedStorage(storage, ours);
      retained = false;
    }
    if (retainedById.size >= MAX_CACHED_RUNS) retainedById.clear();
    retainedById.set(runId, retained);
    return retained;
  }

  let stampedMs = 0;
  async function proceed(): Promise<void> {
    signal?.throwIfAborted();
    if (Date.now() - stampedMs < RECENT_MS / 2) return;
    stampedMs = Date.now();
    await storage.store.put(stampOf(storage), new Uint8Array());
  }

  async function count(query: string): Promise<number> {
    await delay(PAUSE_MS, signal);
    return (await callTemporal(engine, { signal }, () => engine.temporal.workflow.count(query))).count;
  }

  async function hasRuns(version: string): Promise<boolean> {
    if ((await count(advancedBy(buildIdOf(version)))) > 0) return true;
    if ((await clusterKey(engine, signal)) !== ours) throw sharedStorage(storage, ours);
    // A count of 0 proves nothing on a server that does not index build ids.
    return (await count(advancedBy())) === 0 && (await count('')) > 0;
  }

  const sweeping = { storage, nowMs, isRetained, proceed };
  const swept = await sweepStorage(sweeping);
  const versions = await sweepCode(sweeping, hasRuns);
  return versions > 0 ? { ...swept, versions } : swept;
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
