/** An SDK holds finished spans for seconds before it exports them, and they end with their process. */
import { settlesWithin } from '../../common/abort.js';
import { registry } from './registry.js';

/** A collector that is down must not hold up a step or a shutdown for long. */
export const FLUSH_MS = 2000;

/** The SDK's flush does not wait for an export that an earlier flush began. */
const flushes = new Set<Promise<unknown>>();

/** Exports the finished spans, and leaves the SDK running. It never rejects. */
export function flushSpans(): Promise<void> {
  return callProvider('forceFlush');
}

/** For a process of Outlast's own that is about to end. Unlike a flush, it also waits for exports that the SDK began. */
export function stopTracing(): Promise<void> {
  return callProvider('shutdown');
}

async function callProvider(method: 'forceFlush' | 'shutdown'): Promise<void> {
  const proxy = registry()?.trace;
  if (!proxy) return;
  const provider = proxy.getDelegate?.() ?? proxy;
  const flush: Promise<unknown> = (async () => provider[method]?.())()
    .catch(() => {})
    .finally(() => flushes.delete(flush));
  flushes.add(flush);
  await settlesWithin(Promise.all(flushes), FLUSH_MS);
}
