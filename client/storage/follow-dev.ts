import { copyIfMissing } from '../../storage/copy.js';
import { isOfRun, openStorage, type Storage } from '../../storage/storage.js';
import type { Store } from '../../storage/store.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';
import { askDev, devSocketOf } from './dev-socket.js';

/**
 * For a client with no storage set. The function that it returns picks the store for a key: that of the `outlast dev`
 * which serves the client's task queue, or else `own`. It asks each time, because `dev` may have been restarted.
 */
export function followDev(engine: Engine, own: Storage): (key: string, isWrite: boolean) => Promise<Store> {
  const socket = engine.namespace === 'default' ? devSocketOf(engine.connectionOptions.address) : undefined;
  const opened = new Map<string, Store>();

  return async (key, isWrite) => {
    if (!socket) return own.store;
    let dev = await askDev(socket);
    if (!dev && isWrite && isOfRun(key)) {
      // The start or signal that follows would wait for a `dev` that is just starting, and then point at the wrong storage.
      await callTemporal(engine, {}, () => engine.connection.workflowService.getSystemInfo({}));
      dev = await askDev(socket);
    }
    if (dev?.taskQueue !== engine.taskQueue || dev.storage === own.store.location) return own.store;
    // A worker that the user runs has the same default as the client, and it does not follow `dev`.
    if (!dev.hasWorker && (await hasHadWorker(own))) return own.store;

    const store = opened.get(dev.storage) ?? openStorage(dev.storage, own.namespace).store;
    opened.set(dev.storage, store);
    // The client may have stored it while no `dev` was running.
    if (!isWrite) await copyIfMissing(own, store, key);
    return store;
  };
}

async function hasHadWorker({ store, root }: Storage): Promise<boolean> {
  for await (const entry of store.list(`${root}clusters/`)) if (entry) return true;
  return false;
}
