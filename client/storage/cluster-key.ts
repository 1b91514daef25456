import { OutlastError } from '../../contract/errors/outlast-error.js';
import { callTemporal } from '../call.js';
import type { Engine } from '../engine.js';

/**
 * The key by which workers mark a storage as their cluster's. A namespace's id differs between clusters, and after it is
 * made anew, where its name does not.
 */
export async function clusterKey(engine: Engine, signal?: AbortSignal): Promise<string> {
  const { namespaceInfo } = await callTemporal(engine, { signal }, () =>
    engine.temporal.workflowService.describeNamespace({ namespace: engine.namespace }),
  );
  if (!namespaceInfo?.id) throw new OutlastError('unavailable', "Temporal does not tell the namespace's id.");
  return `${engine.storage.root}clusters/${encodeURIComponent(namespaceInfo.id)}`;
}
