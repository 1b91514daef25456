import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { StepContext } from '../activities/context.js';
import { CLOSE_MS } from '../activities/resources/lifecycle.js';
import { connect, type DirectClient } from '../client/connect.js';
import { errorFrom, OutlastError, type RunError } from '../contract/errors/outlast-error.js';
import { choicesFor, show } from '../common/text.js';
import { settlesWithin } from '../common/abort.js';
import { createHandler, type Handler } from '../http/handler.js';
import { startEmbedded } from '../local/embedded.js';
import { forkBoundToParent } from '../local/server/bound-to-parent.js';
import { loadAppNatively } from './load.js';
import { serveReplacement } from './replacements.js';
import { skipTimeOfRuns } from './temporal-internals/time-skipping.js';

/** The options of `createTestApp`. */
export interface TestAppOptions {
  /** The app's folder. */
  app: string;
  /**
   * Functions that run in place of steps, external steps or tasks, by name. They run in the test's process, under the step's options.
   * @default no step is replaced
   */
  // eslint-disable-next-line @typescript-eslint/no-explicit-any -- a name says nothing of its step's argument
  steps?: Record<string, (argument: any, ctx: StepContext) => unknown>;
  /**
   * Whenever a run has nothing in progress, its clock jumps to its next timer. Sleeps are timers, but so are a wait's
   * timeout and a deadline, so send a signal before the run waits for it.
   * @default false
   */
  skipTime?: boolean;
  /**
   * The address of a server from `startEmbedded`, for tests to share. Each test app has a task queue of its own.
   * @default a new server, which ends with the test app
   */
  address?: string;
}

/** An app that runs on a real Temporal server, for tests. */
export interface TestApp {
  /** A client that knows the app's operations by name. */
  client: DirectClient;
  /** The HTTP API, at `http://localhost`, with no key unless OUTLAST_API_KEY is set. */
  handler: Handler;
  /** Kills the worker with SIGKILL, and resolves once another has started. With `restart: false` (default `true`), none starts. */
  crashWorker(options?: { restart?: boolean }): Promise<void>;
  /** Starts a worker, if there is none. */
  startWorker(): Promise<void>;
  /** Closes the worker's resources, ends every process, and removes every file. */
  close(): Promise<void>;
}

const WORKER_MAIN = fileURLToPath(new URL('./worker-main.js', import.meta.url));

/**
 * Runs an app on a real Temporal server, with a real worker process. If the app has an error, the promise rejects with
 * the name of the file.
 *
 * @example
 * const app = await createTestApp({ app: '.', steps: { charge: () => 'receipt-1' } });
 * const run = await app.client.start('checkout', { cents: 500 });
 * const result = await app.client.result(run.id);
 * await app.close();
 */
export async function createTestApp({ app: path, steps = {}, skipTime, address }: TestAppOptions): Promise<TestApp> {
  const cleanUps: (() => unknown)[] = [];
  async function close(): Promise<void> {
    while (cleanUps.length > 0) await cleanUps.pop()?.();
  }

  try {
    const app = await loadAppNatively(path);
    const ports: Record<string, number> = {};
    for (const [name, fn] of Object.entries(steps)) {
      const names = app.steps.map((step) => step.name);
      if (!names.includes(name)) {
        throw new OutlastError('invalid_option', `The app has no step named ${show(name)}.`, {
          fix: choicesFor(name, names),
        });
      }
      const replacement = await serveReplacement(fn);
      cleanUps.push(replacement.close);
      ports[name] = replacement.port;
    }

    const folder = await mkdtemp(join(tmpdir(), 'outlast-test-app-'));
    cleanUps.push(() => rm(folder, { recursive: true, force: true, maxRetries: 3 }));
    if (address === undefined) {
      const server = await startEmbedded({ data: join(folder, 'data'), port: 0, uiPort: false });
      cleanUps.push(server.stop);
      address = server.address;
    }
    // Every setting is explicit, so that environment variables meant for production have no effect.
    const settings = {
      address,
      namespace: 'default',
      taskQueue: `test-${randomUUID()}`,
      storage: join(folder, 'storage'),
      connectionOptions: { tls: false, apiKey: '' },
      publicUrl: 'http://localhost',
      webhookOrigins: ['loopback'],
    };
    const client = await connect({ ...settings, operations: app.operations });
    cleanUps.push(client.close);
    if (skipTime) skipTimeOfRuns(client);

    const external = app.steps.flatMap(({ name, policy }) =>
      policy.external && Object.hasOwn(ports, name) ? name : [],
    );
    let killWorker: KillWorker | undefined;
    cleanUps.push(() => killWorker?.({ closeResources: true }));
    async function startWorker(): Promise<void> {
      killWorker ??= await forkWorker({ ...settings, app: app.folder, ports, external });
    }
    await startWorker();

    return {
      client,
      handler: createHandler({ operations: app.operations, client, public: true, publicUrl: settings.publicUrl }),
      startWorker,
      async crashWorker({ restart = true } = {}) {
        await killWorker?.();
        killWorker = undefined;
        if (restart) await startWorker();
      },
      close,
    };
  } catch (error) {
    await close();
    throw error;
  }
}

type KillWorker = (options?: { closeResources: boolean }) => Promise<void>;

async function forkWorker(options: object): Promise<KillWorker> {
  const child = forkBoundToParent(WORKER_MAIN, [JSON.stringify(options)], process.env);
  const exited = once(child, 'exit');
  const resources = await new Promise<number>((resolve, reject) => {
    child.on('message', (report: { outlast?: string; resources: number; error: RunError } | null) => {
      if (report?.outlast === 'ready') resolve(report.resources);
      if (report?.outlast === 'mistake') reject(errorFrom(report.error));
    });
    child.on('disconnect', () =>
      reject(new OutlastError('worker_lost', "The test app's worker ended while it started.")),
    );
  });
  return async (how) => {
    if (how?.closeResources && resources > 0) {
      child.send('close', () => {});
      await settlesWithin(exited, resources * CLOSE_MS);
    }
    child.kill('SIGKILL');
    await exited;
  };
}
