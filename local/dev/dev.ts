import { existsSync } from 'node:fs';
import { join } from 'node:path';
import type { DevStorage } from '../../client/storage/dev-socket.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { readSettings } from '../../common/settings.js';
import type { FetchProgress } from '../embedded.js';
import { listen } from '../../serve/listen.js';
import { choosePorts } from '../server/launch.js';
import { lockFolder } from '../server/lock.js';
import { HOST } from '../server/ports.js';
import { type AppListeners, superviseApp } from './app.js';
import { createGateway } from './gateway.js';
import { storageOf } from './environment.js';
import { absolute, shareStorage, warnOfEarlierStorage } from './storage.js';
import { superviseTemporal } from './temporal.js';

export interface DevOptions extends AppListeners {
  /** A real path. */
  app: string;
  data: string;
  port: number;
  temporalPort: number;
  uiPort: number;
  worker: boolean;
  mcp?: boolean;
  /** Called again at each reload. */
  environment(): NodeJS.ProcessEnv;
  envFiles(): string[];
  /** `dev` stops when this resolves. */
  until: Promise<void>;
  onProgress(progress: FetchProgress): void;
}

/** Runs Temporal and the app side by side. This process never loads the app, so nothing in the app can end it. */
export async function runDev(options: DevOptions): Promise<void> {
  const { data, until, onProgress } = options;
  await requireFreeFolder(data);
  let env = options.environment();
  const environment = (): NodeJS.ProcessEnv => (env = options.environment());
  const storage = (): DevStorage => ({
    v: 1,
    storage: absolute(storageOf(env, data)),
    taskQueue: readSettings(env).taskQueue,
    hasWorker: options.worker,
  });
  let stopSharing: (() => void) | undefined;
  const gateway = createGateway();
  const listener = await listen('localhost', options.port, gateway.accept);
  try {
    // Chosen here, so that the children can start beside the server, and find it again after its restart.
    const { grpc, ui = 0 } = await choosePorts({ port: options.temporalPort, uiPort: options.uiPort });
    const addresses = { api: listener.url, ui: `http://${HOST}:${ui}`, temporal: `${HOST}:${grpc}` };
    warnOfEarlierStorage(data, storage().storage, options.onNews);
    // The storage is shared before Temporal starts, so that any client that reaches Temporal can also find the storage.
    stopSharing = await shareStorage(addresses.temporal, storage, options.onNews);
    const temporal = superviseTemporal({ data, port: grpc, uiPort: ui, onProgress }, options);
    // If Temporal fails to start, the gate stays shut and the failure is thrown below.
    const gate = new Promise<void>(
      (open) =>
        void temporal.then(
          () => open(),
          () => {},
        ),
    );
    const ignore = [data, storage().storage];
    const stopApp = superviseApp({ ...options, environment, addresses, gateway, gate, ignore });

    let stopTemporal: (() => Promise<void>) | void = undefined;
    try {
      stopTemporal = await Promise.race([temporal, until]);
      await until;
    } finally {
      listener.close();
      // The app stops before Temporal, so that the worker can save its steps' checkpoints.
      await stopApp();
      await stopTemporal?.();
    }
  } finally {
    listener.close();
    stopSharing?.();
  }
}

/** A second `dev` also finds the ports taken, but other ports would not help, so the error names the data folder. */
async function requireFreeFolder(data: string): Promise<void> {
  if (!existsSync(join(data, 'lock'))) return;
  try {
    await (await lockFolder(data)).release();
  } catch (error) {
    // Starting the server explains a folder that cannot be used.
    if (error instanceof OutlastError) throw error;
  }
}
