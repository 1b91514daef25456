import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { openStorage } from '../../dist/storage/storage.js';
import { loadPayload } from '../../dist/storage/values.js';
import { openGate, readEffects } from '../support/effects.js';
import { startProcess } from '../support/process.js';

export type Release = 'old' | 'new';
export type Deployment = Awaited<ReturnType<typeof openDeployment>>;

/** One task queue and its storage, with a client of each release, and workers of either as real processes. */
export async function openDeployment(
  taskQueue: string,
  folder: string,
  address: string,
  projects: Record<Release, string>,
) {
  mkdirSync(folder);
  const settings = { address, namespace: 'default', taskQueue, storage: join(folder, 'storage') };
  const clients = { old: await connectFrom(projects.old, settings), new: await connectFrom(projects.new, settings) };
  const workers: { release: Release; process: ReturnType<typeof startProcess> }[] = [];
  const { workflow } = clients.new.temporal;
  const pendingStep = async (id: string) => (await workflow.getHandle(id).describe()).raw.pendingActivities[0];

  return {
    taskQueue,
    clients,
    workers,
    workflow,
    pendingStep,

    async startWorker(release: Release, phase: number) {
      const options = JSON.stringify({ ...settings, app: 'first-release/app', drain: '200ms' });
      // A new worker is metered in one phase, and its heartbeats stay quick so that no scenario waits for them.
      const metering = { OUTLAST_METERED: `${phase === 2}`, OUTLAST_HEARTBEAT_INTERVAL: '1s' };
      const env = { TEST_FOLDER: folder, RELEASE: release, PHASE: `${phase}`, ...metering };
      const process = startProcess(['support/worker-main.js', options], { cwd: projects[release], env });
      workers.push({ release, process });
      await process.printed(/worker ready/);
      return process;
    },

    /** The release of the worker that ran each of a history's completed workflow tasks, in order. */
    advancedBy: (events): Release[] =>
      events.flatMap(({ workflowTaskCompletedEventAttributes: task }) =>
        task ? [workers.find(({ process }) => process.pid === parseInt(task.identity))!.release] : [],
      ),
    events: async (id: string, executionId?: string) =>
      (await workflow.getHandle(id, executionId).fetchHistory()).events,

    /** What the run's steps have noted, all of it or of one kind. */
    effects: (id: string, what?: string) =>
      readEffects(folder).filter((effect) => effect.run === id && (what === undefined || effect.what === what)),
    open: (id: string, gate: string) => openGate(folder, id, gate),

    /** What would be left of the run's step if its worker died now: its heartbeat, and the file which that names. */
    async savedText(id: string): Promise<string> {
      const data = (await pendingStep(id))?.heartbeatDetails?.payloads?.[0]?.data;
      const heartbeat = Buffer.from(data ?? '{}').toString();
      const { savedAt } = JSON.parse(heartbeat);
      const file = savedAt && (await loadPayload(openStorage(settings.storage, settings.namespace), savedAt));
      return heartbeat + Buffer.from(file?.data ?? '').toString();
    },

    async close() {
      await Promise.all(workers.map(({ process }) => process.kill()));
      await Promise.all([clients.old.close(), clients.new.close()]);
    },
  };
}

async function connectFrom(project: string, settings) {
  const { connect, ...modules } = await import(pathToFileURL(join(project, 'client.js')).href);
  const exported = Object.values(modules).flatMap((module) => Object.values(module as object));
  return connect({ ...settings, operations: exported.filter((each) => typeof each === 'object') });
}
