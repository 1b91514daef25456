import { callTemporal } from './call.js';
import type { Engine } from './engine.js';

/** Resolves if Temporal responds and has our namespace. Otherwise it throws `unavailable` within 5 s. */
export async function ping(engine: Engine, signal?: AbortSignal): Promise<void> {
  const { namespace } = engine;
  await callTemporal(engine, { signal }, () => engine.temporal.workflowService.describeNamespace({ namespace }));
}
