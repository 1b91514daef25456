import { callTemporal } from './call.js';
import type { Engine } from './engine.js';

/** Resolves if Temporal answers and has our namespace. Throws `unavailable` within 5 s if not. */
export async function ping(engine: Engine, signal?: AbortSignal): Promise<void> {
  const { namespace } = engine;
  await callTemporal(engine, { signal }, () => engine.temporal.workflowService.describeNamespace({ namespace }));
}
