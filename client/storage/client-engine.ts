import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { isOfRun } from '../../storage/storage.js';
import type { Store } from '../../storage/store.js';
import { type ConnectionSettings, type Engine, openEngine } from '../engine.js';
import { followDev } from './follow-dev.js';
import { warnOfMismatch } from './mismatch.js';

/**
 * Opens an engine for a process that is not a worker, and so must use the workers' storage. It finds or checks that
 * storage only when a call needs it.
 */
export function openClientEngine(
  settings: ConnectionSettings = {},
  operations: readonly AnyContract[] = [],
  logger?: Pick<Log, 'warn'>,
): Engine {
  const engine = openEngine(settings, operations);
  const own = { ...engine.storage };
  const isSet = settings.storage !== undefined || Boolean(process.env.OUTLAST_STORAGE?.trim());
  const choose = isSet ? undefined : followDev(engine, own);
  let latest = own.store;

  async function use<T>(key: string, isWrite: boolean, request: (store: Store) => Promise<T>): Promise<T> {
    const store = (latest = (await choose?.(key, isWrite)) ?? own.store);
    // A file that no run uses yet may belong to a start that gets rejected, and a rejected start must cost no call to
    // Temporal.
    if (!isOfRun(key)) return request(store);
    const checking = warnOfMismatch(engine, store, logger);
    // In both cases, no stream is left waiting without a listener for its errors.
    return isWrite ? request(store).finally(() => checking) : checking.then(() => request(store));
  }

  engine.storage.store = {
    get location() {
      return latest.location;
    },
    put: (key, source) => use(key, true, (store) => store.put(key, source)),
    create: (key, bytes) => use(key, true, (store) => store.create(key, bytes)),
    delete: (key) => use(key, true, (store) => store.delete(key)),
    get: (key, range) => use(key, false, (store) => store.get(key, range)),
    has: (key) => use(key, false, (store) => store.has(key)),
    modifiedMs: (key) => use(key, false, (store) => store.modifiedMs(key)),
    async *list(prefix, cursor) {
      yield* await use(prefix, false, async (store) => store.list(prefix, cursor));
    },
  };
  return engine;
}
