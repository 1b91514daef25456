import { closeResources, openResource, resourcesInUse } from '../../activities/resources/lifecycle.js';
import { placeOf, registry, resourcesOf } from '../../activities/resources/registry.js';
import { formatMs } from '../../contract/duration.js';
import type { Log } from '../../contract/log.js';
import { DEFAULT_QUEUE } from '../../contract/temporal/queues.js';
import { flushSpans } from '../../contract/tracing/flush.js';
import { abortable } from '../../common/abort.js';

const SLOW_OPEN_MS = 10_000;

/** One worker's use of the process's resources. Workers in one process share them, and the last to stop closes them. */
export interface WorkerResources {
  /** Opens the app's resources in the order of their declaration, but not those of other queues. It rejects with the first failure. */
  open(folder: string, signal?: AbortSignal, queues?: string[]): Promise<void>;
  /** For a worker that did not start. What the process had opened by itself stays open. */
  abandon(): Promise<void>;
  /** For a worker that has drained. It then exports the finished spans, since the process may be about to end. */
  close(): Promise<void>;
}

export function workerResources(log: Log): WorkerResources {
  let openedBefore: ReturnType<typeof resourcesInUse> | undefined;

  async function open(folder: string, signal?: AbortSignal, queues = [DEFAULT_QUEUE]): Promise<void> {
    while (registry.closing) await registry.closing;
    openedBefore = registry.workers++ === 0 ? resourcesInUse() : [];
    registry.hasStopped = false;
    for (const resource of resourcesOf(folder)) {
      if (resource.queue !== undefined && !queues.includes(resource.queue)) continue;
      signal?.throwIfAborted();
      const slow = setTimeout(() => {
        log.warn(`${placeOf(resource)}: The resource has not opened after ${formatMs(SLOW_OPEN_MS)}.`, {
          fix: 'The worker is waiting for it. Check that what it connects to can be reached.',
        });
      }, SLOW_OPEN_MS);
      await abortable(openResource(resource), signal).finally(() => clearTimeout(slow));
    }
  }

  async function leave(hasRun: boolean): Promise<void> {
    if (!openedBefore || --registry.workers > 0) return;
    registry.hasStopped = hasRun;
    await closeResources(log, hasRun ? [] : openedBefore);
  }

  return { open, abandon: () => leave(false), close: () => leave(true).then(flushSpans) };
}
