import { mkdir, readdir, writeFile } from 'node:fs/promises';
import { basename, join, resolve } from 'node:path';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { messageOf } from '../common/text.js';
import { findBinary, type Binary } from './binary/find.js';
import type { FetchProgress } from './binary/sources.js';
import { prepareDatabase } from './temporal-internals/database.js';
import { addIndexAttribute } from './server/index-attribute.js';
import { choosePorts, launch } from './server/launch.js';
import { lockFolder } from './server/lock.js';
import { HOST } from './server/ports.js';
import type { Exit } from './temporal-internals/server-output.js';

export { findTemporal } from './binary/find.js';
export type { Exit, FetchProgress };

/** The options of `startEmbedded`. */
export interface EmbeddedOptions {
  /** The data folder, which is created if it is missing. One server uses it at a time. */
  data: string;
  /**
   * The server's gRPC port. 0 picks any free port.
   * @default 7233
   */
  port?: number;
  /**
   * The port of Temporal's web UI. 0 picks any free port, and `false` runs no UI.
   * @default 8233
   */
  uiPort?: number | false;
  /**
   * `false` keeps the settings of a production cluster, under which steps, short timers and cancels are slower.
   * @default true
   */
  tuned?: boolean;
  /**
   * Called while the server's binary is being downloaded, and at no other time.
   * @default progress is not reported
   */
  onProgress?: (progress: FetchProgress) => void;
}

/** A running Temporal server, from `startEmbedded`. */
export interface Embedded {
  /** `host:port`, as `TEMPORAL_ADDRESS` takes it. */
  address: string;
  /** The URL of Temporal's web UI. Absent with `uiPort: false`. */
  uiUrl?: string;
  /** The server's process id. */
  pid: number;
  /** Resolves once the server has ended, for any reason, and its folder and ports are free. Never rejects. */
  exited: Promise<Exit>;
  /** Ends the server and waits for `exited`. Safe to call again. */
  stop(): Promise<void>;
}

/**
 * Runs a real Temporal server on loopback. The server is ready when the promise resolves, and never outlives this process.
 *
 * @example
 * const server = await startEmbedded({ data: '.outlast', port: 0, uiPort: false });
 * const app = await createTestApp({ app: '.', address: server.address });
 * await app.close();
 * await server.stop();
 */
export async function startEmbedded(options: EmbeddedOptions): Promise<Embedded> {
  const binary = await findBinary({ onProgress: options.onProgress });
  const data = resolve(options.data);
  try {
    await makeDataFolder(data);
    return await startIn(data, binary, options);
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).syscall === undefined) throw cause;
    throw new OutlastError('data_unusable', `Cannot use the data folder ${data}: ${messageOf(cause)}.`, {
      fix: 'Name a writable folder of its own with --data.',
      cause,
    });
  }
}

async function startIn(data: string, binary: Binary, options: EmbeddedOptions): Promise<Embedded> {
  const { port = 7233, uiPort = 8233, tuned = true } = options;
  const { recordServer: onSpawn, release } = await lockFolder(data);
  try {
    // Refuses a port in use before any time goes into making a database.
    await choosePorts({ port, uiPort });
    const file = await prepareDatabase(data, binary, onSpawn);
    const server = await launch({ binary: binary.path, file, port, uiPort, tuned, onSpawn });
    const exited = server.exited.finally(() => release().catch(() => {}));
    await addIndexAttribute(binary.path, server.ports);
    return {
      address: `${HOST}:${server.ports.grpc}`,
      uiUrl: server.ports.ui === undefined ? undefined : `http://${HOST}:${server.ports.ui}`,
      pid: server.pid,
      exited,
      stop: async () => void (await Promise.all([server.kill(), exited])),
    };
  } catch (error) {
    await release();
    throw error;
  }
}

/** The folder ignores itself in git, unless it holds the user's own files: `--data .` must not hide a project. */
async function makeDataFolder(data: string): Promise<void> {
  await mkdir(data, { recursive: true });
  const names = await readdir(data);
  if (names.includes('.gitignore')) return;
  const ours = ['temporal', 'temporal.draft', 'lock'];
  const isOwnFolder = basename(data) === '.outlast' || names.every((name) => [...ours, 'storage'].includes(name));
  await writeFile(join(data, '.gitignore'), isOwnFolder ? '*\n' : ours.map((name) => `/${name}/\n`).join(''));
}
