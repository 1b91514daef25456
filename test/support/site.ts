import { execFile } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll } from '@jest/globals';
import { connect } from 'outlast/client';
import { openGate, readEffects } from './effects.js';
import { afterFirstBuild } from './first-build.js';
import { startProcess } from './process.js';
import { servers, temporalCli } from './servers.js';
import { poll, until } from './until.js';

function unlessNotYetStarted(error) {
  if (error.code !== 'run_not_found') throw error;
}

export type Site = Awaited<ReturnType<typeof openSite>>;

/** An app's own task queue and storage on a real server, with a client, and workers as real processes. */
export async function openSite({ app = '', operations = [] as never[], address = servers.embedded } = {}) {
  const folder = mkdtempSync(join(tmpdir(), 'outlast-test-'));
  const settings = { address, taskQueue: `test-${randomUUID()}`, storage: join(folder, 'storage') };
  const env = {
    TEST_FOLDER: folder,
    TEMPORAL_ADDRESS: address,
    OUTLAST_TASK_QUEUE: settings.taskQueue,
    OUTLAST_STORAGE: settings.storage,
  };
  const client = await connect({ ...settings, operations });
  const processes: ReturnType<typeof startProcess>[] = [];

  const site = {
    folder,
    settings,
    env,
    client,
    /** Starts `node ...args` with this site's variables. It is killed when the site closes. */
    startProcess(args: string[], moreEnv = {}) {
      const started = startProcess(args, { env: { ...env, ...moreEnv } });
      processes.push(started);
      return started;
    },
    async startWorker(options = {}, moreEnv = {}) {
      const all = { app, ...options };
      return afterFirstBuild(all.app, folder, async () => {
        const worker = site.startProcess([resolve('test/support/worker-main.js'), JSON.stringify(all)], moreEnv);
        await worker.printed(/worker ready/);
        return worker;
      });
    },
    killAll: () => Promise.all(processes.splice(0).map((started) => started.kill())),

    allEffects: () => readEffects(folder),
    /** What the run's steps have noted, all of it or of one kind. */
    effects: (id: string, what?: string) =>
      readEffects(folder).filter((effect) => effect.run === id && (what === undefined || effect.what === what)),
    /** Waits for the `nth` such effect, and gives it. */
    reached: (id: string, what: string, nth = 1) => until(() => site.effects(id, what)[nth - 1]),
    open: (id: string, gate: string) => openGate(folder, id, gate),

    /** Waits until the run is as `holds` wants it, and gives it. */
    runWhere: (id: string, holds: (run) => unknown, timeoutMs?: number) =>
      poll(() => client.get(id).then((run) => (holds(run) ? run : undefined), unlessNotYetStarted), timeoutMs),
    async ended(id: string) {
      let last;
      for await (last of client.watch(id, { signal: AbortSignal.timeout(200_000) }));
      return last;
    },
    /** Starts a run whose deadline passes after the effect. On a busy machine that takes a longer one, so it tries those. */
    async startInTimeFor(what: string, operation, input?) {
      for (const deadline of [3000, 10_000, 30_000]) {
        const { id } = await client.start({ ...operation, deadline }, input);
        // A run that missed it may never finish, if its rollback waits for the test.
        const isLate = (run) => run.finishedAt || Date.now() > Date.parse(run.createdAt) + deadline;
        await site.runWhere(id, (run) => site.effects(id, what).length > 0 || isLate(run));
        if (site.effects(id, what).length > 0) return id;
      }
      throw new Error(`No run reached ${what} before its deadline.`);
    },
    history: (id: string) => client.temporal.workflow.getHandle(id).fetchHistory(),

    /** Runs the real `temporal` CLI against this site's server, and gives what it printed. */
    temporal: async (...args: string[]) =>
      (await promisify(execFile)(temporalCli, [...args, '--address', address])).stdout,

    async close() {
      await site.killAll();
      await client.close();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
  return site;
}

/** For tests that run concurrently, each on a site of its own. Gives an `openSite` whose sites close with the file. */
export function sitesOfThisFile(): typeof openSite {
  const sites: Site[] = [];
  afterAll(() => Promise.all(sites.map((site) => site.close())));
  return async (options) => {
    const site = await openSite(options);
    sites.push(site);
    return site;
  };
}
