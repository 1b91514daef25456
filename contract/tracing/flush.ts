/** An SDK holds finished spans for seconds before it exports them, and they end with their process. */
import { settlesWithin } from '../../common/abort.js';
import { registry } from './registry.js';

/** A collector that is down must not hold up a step or a shutdown for long. */
const FLUSH_MS = 2000;

/** When each unfinished flush began. The SDK's flush does not wait for an export that an earlier one began. */
const flushes = new Map<Promise<unknown>, number>();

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
  flushes.set(flush, Date.now());
  // The time counts from the oldest flush, so that a worker and then its process do not each wait for all of it.
  const leftMs = Math.min(...flushes.values()) + FLUSH_MS - Date.now();
  await settlesWithin(Promise.all(flushes.keys()), Math.max(0, leftMs));
}
