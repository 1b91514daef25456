import type { Log } from '../../contract/log.js';
import { show } from '../../common/text.js';
import { delay, settlesWithin } from '../../common/abort.js';
import type { Store } from '../../storage/store.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { clusterKey } from './cluster-key.js';

/**
 * A worker begins to poll and marks its storage at the same time, so a missing mark is checked again after this long.
 */
const RECHECK_MS = 1500;
/** The call that prompts a check waits this long for it, so that a short script is warned before it exits. */
const WAIT_MS = 2500;
/**
 * While no worker has run, or Temporal does not respond, nothing can be concluded, so the check is repeated after this
 * long.
 */
const POLL_INTERVAL_MS = 5000;

/** When each storage is next checked. It is shared by the process, which may connect or load this module many times. */
const dueMs = ((globalThis as Record<symbol, Map<string, number> | undefined>)[
  Symbol.for('outlast.storageChecks.v1')
] ??= new Map<string, number>());

/** Warns, once in a process, if the task queue has workers and none of them has used this store. It never rejects. */
export async function warnOfMismatch(engine: Engine, store: Store, logger: Pick<Log, 'warn'> = console): Promise<void> {
  const { connectionOptions, namespace, taskQueue } = engine;
  const name = JSON.stringify([connectionOptions.address, namespace, taskQueue, store.location]);
  if (Date.now() < (dueMs.get(name) ?? 0)) return;
  dueMs.set(name, Infinity);

  async function check(): Promise<void> {
    const shared = await isShared(engine, store).catch(() => undefined);
    if (shared === undefined) dueMs.set(name, Date.now() + POLL_INTERVAL_MS);
    if (shared !== false) return;
    logger.warn(
      `Outlast: this client keeps files and large values in ${store.location}, which the workers of the task queue ` +
        `${show(taskQueue)} do not use, so runs that need them cannot go on. ` +
        'Give every client, server and worker the same OUTLAST_STORAGE.',
    );
  }
  await settlesWithin(check(), WAIT_MS);
}

/** This relies on the mark that a worker leaves, since one storage can have a different path or URL on each machine. */
async function isShared(engine: Engine, store: Store): Promise<boolean | undefined> {
  const mark = await clusterKey(engine);
  if (await store.has(mark)) return true;
  const request = { namespace: engine.namespace, taskQueue: { name: engine.taskQueue } };
  const { pollers } = await callTemporal(engine, {}, () => engine.temporal.workflowService.describeTaskQueue(request));
  if (pollers.length === 0) return undefined;
  await delay(RECHECK_MS, engine.closing.signal);
  return store.has(mark);
}
