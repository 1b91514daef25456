import type { Log } from '../../contract/log.js';
import type { AnyContract } from '../../contract/options/contract.js';
import { isOfRun } from '../../storage/storage.js';
import type { Store } from '../../storage/store.js';
import { type ConnectionSettings, type Engine, openEngine } from '../engine.js';
import { followDev } from './follow-dev.js';
import { warnOfMismatch } from './mismatch.js';

/**
 * An engine for a process that is no worker, and so must use the workers' storage. It finds or checks that storage only
 * when a call needs it.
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
    // A file that no run has yet may be that of a start which is refused, and a refusal costs Temporal nothing.
    if (!isOfRun(key)) return request(store);
    const checking = warnOfMismatch(engine, store, logger);
    // Either way, no stream is kept waiting with nothing to hear of its errors.
    return isWrite ? request(store).finally(() => checking) : checking.then(() => request(store));
  }

  engine.storage.store = {
    get location() {
      return latest.location;
    },
    put: (key, source) => use(key, true, (store) => store.put(key, source)),
    delete: (key) => use(key, true, (store) => store.delete(key)),
    get: (key, range) => use(key, false, (store) => store.get(key, range)),
    has: (key) => use(key, false, (store) => store.has(key)),
    modifiedMs: (key) => use(key, false, (store) => store.modifiedMs(key)),
    async *list(prefix) {
      yield* await use(prefix, false, async (store) => store.list(prefix));
    },
  };
  return engine;
}
