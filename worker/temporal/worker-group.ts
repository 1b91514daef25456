import type { Worker } from '@temporalio/worker';

/** One of Temporal's workers, or several that start and stop together. */
export type WorkerGroup = Pick<Worker, 'run' | 'shutdown' | 'getState' | 'getStatus'>;

interface Member {
  worker: Promise<WorkerGroup>;
  close(): Promise<void>;
}

/**
 * Temporal's worker polls one task queue, so serving several takes one for each. Only the first may run workflows. If
 * one cannot start, all are closed.
 */
export async function startTogether<Started extends Member>(
  starting: (Started | Promise<Started>)[],
): Promise<Started> {
  if (starting.length === 1) return starting[0] as Promise<Started>;
  const close = async (): Promise<void> =>
    void (await Promise.allSettled(starting.map(async (each) => (await each).close())));
  try {
    const members = await Promise.all(starting);
    const workers = await Promise.all(members.map(({ worker }) => worker));
    return { ...(members[0] as Started), worker: Promise.resolve(groupOf(workers)), close };
  } catch (error) {
    await close();
    throw error;
  }
}

function groupOf(workers: WorkerGroup[]): WorkerGroup {
  const first = workers[0] as WorkerGroup;
  function shutdown(): void {
    for (const worker of workers) if (worker.getState() === 'RUNNING') worker.shutdown();
  }
  return {
    shutdown,
    async run() {
      // A process that served only some of its queues would look healthy, so the first to end stops the others.
      const running = workers.map((worker) => worker.run().finally(shutdown));
      await Promise.allSettled(running);
      await Promise.all(running);
    },
    getState: () => first.getState(),
    getStatus: () => ({
      ...first.getStatus(),
      numInFlightActivities: workers.reduce((sum, worker) => sum + worker.getStatus().numInFlightActivities, 0),
    }),
  };
}
