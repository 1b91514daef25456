/** Reads the workers and the backlog of each queue. */
import type { QueueInfo, WorkerInfo } from '../../contract/operating.js';
import { shortVersion, versionOfBuild } from '../../contract/temporal/code-marker.js';
import { queueOf } from '../../contract/temporal/queues.js';
import { settlesWithin } from '../../common/abort.js';
import { compact } from '../../common/compact.js';
import type { Engine } from '../engine.js';
import type { PendingStep } from '../status/execution.js';
import { describeTaskQueue, type QueueDescription, type QueueType } from '../task-queue.js';
import { buildIdOfPoller } from '../temporal-internals/build-id.js';
import { optionalTsToMs } from '../temporal-internals/timestamps.js';
import { recordedTaskQueues } from './queue-names.js';

/** A poll lasts a minute. Temporal lists a worker for five, even if it has exited. */
const GONE_AFTER_MS = 75_000;
const STORAGE_WAIT_MS = 3000;

/** `steps` are those that the scan saw. They reveal a worker that is too busy to ask for more work. */
export async function readQueues(
  engine: Engine,
  steps: PendingStep[],
): Promise<{ workers: WorkerInfo[]; queues: QueueInfo[] }> {
  const named = new Set(steps.flatMap(({ taskQueue }) => taskQueue ?? []));
  // The overview is needed most in an outage, so it does without the storage if it must.
  const reading = recordedTaskQueues(engine).then(
    (recorded) => recorded.forEach((taskQueue) => named.add(taskQueue)),
    () => {},
  );
  await settlesWithin(reading, STORAGE_WAIT_MS);
  const busy = new Set(steps.map(({ worker }) => worker));
  const workers = new Map<string, WorkerInfo>();
  const queues: QueueInfo[] = [];

  for (const taskQueue of new Set([engine.taskQueue, ...[...named].sort()])) {
    const isDefault = taskQueue === engine.taskQueue;
    const types: QueueType[] = isDefault ? ['workflow', 'activity'] : ['activity'];
    const parts = await Promise.all(
      types.map((type) => describeTaskQueue(engine, taskQueue, type, { reportStats: true })),
    );
    const own = queueOf(engine.taskQueue, taskQueue);
    const name = own ?? taskQueue;
    const serving = new Set<string>();
    for (const poller of parts.flatMap(({ pollers }) => pollers ?? [])) {
      const [identity, seenMs] = [poller.identity ?? '', optionalTsToMs(poller.lastAccessTime) ?? 0];
      if (Date.now() - seenMs > GONE_AFTER_MS && !busy.has(identity)) continue;
      const known = workers.get(identity);
      const lastSeenAt = new Date(Math.max(seenMs, known ? Date.parse(known.lastSeenAt) : 0)).toISOString();
      const version = versionOf(buildIdOfPoller(poller)) ?? known?.version;
      const served = [...new Set([...(known?.queues ?? []), name])];
      workers.set(identity, compact({ identity, version, queues: served, lastSeenAt }));
      serving.add(identity);
    }
    const external = own === undefined || undefined;
    const queue: QueueInfo = compact({ name, external, workers: serving.size, ...backlogOf(parts) });
    if (isDefault || queue.workers > 0 || queue.backlog !== 0) queues.push(queue);
  }
  return { workers: [...workers.values()].sort((one, other) => one.identity.localeCompare(other.identity)), queues };
}

/** A build id that the user chose is shown as it is. */
function versionOf(buildId?: string): string | undefined {
  const version = buildId && versionOfBuild(buildId);
  return version ? shortVersion(version) : buildId;
}

function backlogOf(parts: QueueDescription[]): Pick<QueueInfo, 'backlog' | 'oldestMs'> {
  if (parts.some(({ stats }) => !stats)) return {};
  const backlog = parts.reduce((sum, { stats }) => sum + Number(stats?.approximateBacklogCount ?? 0), 0);
  const ages = parts.map(({ stats }) => optionalTsToMs(stats?.approximateBacklogAge) ?? 0);
  return { backlog, oldestMs: backlog > 0 ? Math.max(...ages) : undefined };
}
