import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, unlinkSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { hostname } from 'node:os';
import { basename, join } from 'node:path';
import type { StepHost } from '../../activities/attempt/host.js';
import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { toFailure } from '../../contract/temporal/failure.js';
import { digestOf } from '../../storage/hash.js';
import { scratchFolder } from '../process/scratch.js';

/**
 * Lets a worker that restarts on the same machine resume the previous worker's steps at once. Each worker records its
 * attempts' task tokens in a folder, and listens on a socket there for as long as it lives. A token's file name counts
 * the workers that have died during that step. This is only an optimization: without it, Temporal notices the crash
 * after the heartbeat timeout.
 */
export interface CrashRecovery {
  hold: StepHost['hold'];
  /** Tells Temporal that the attempts of dead workers have ended. Returns how many there were. */
  releaseDead(): Promise<number>;
}

const NO_RECOVERY: CrashRecovery = { hold: () => ({ deaths: 0, release: () => {} }), releaseDead: async () => 0 };

/** The recovery's socket closes when the engine does. */
export async function openCrashRecovery(engine: Engine): Promise<CrashRecovery> {
  const { connectionOptions, namespace, taskQueue } = engine;
  // Short names, because the path of a socket is limited to about 100 bytes.
  const parent = scratchFolder(
    `h1-${digestOf(hostname(), connectionOptions.address, namespace, taskQueue).slice(0, 12)}`,
  );
  if (!parent) return NO_RECOVERY;
  const folder = join(parent, randomBytes(5).toString('hex'));
  const server = createServer((socket) => socket.destroy()).unref();
  try {
    // The socket comes first, so that a worker is already listening when another worker finds its folder.
    await once(server.listen(socketOf(folder)), 'listening');
    mkdirSync(folder);
  } catch {
    return NO_RECOVERY;
  }

  engine.closing.signal.addEventListener('abort', () => {
    server.close();
    ignoringErrors(() => rmSync(folder, { recursive: true, force: true }));
  });

  let notes = 0;
  /** By the digest of a call. */
  const deathsOf = new Map<string, number>();
  return {
    hold(call, taskToken) {
      const digest = digestOf(call);
      const deaths = deathsOf.get(digest) ?? 0;
      const path = join(folder, `${notes++}-${digest}-${deaths}`);
      ignoringErrors(() => writeFileSync(path, taskToken ?? ''));
      return { deaths, release: () => ignoringErrors(() => unlinkSync(path)) };
    },
    async releaseDead() {
      const others = readdirSync(parent).filter((name) => !name.includes('.'));
      const counts = await Promise.all(others.map((name) => releaseIfDead(engine, join(parent, name), deathsOf)));
      return counts.reduce((sum, count) => sum + count, 0);
    },
  };
}

async function releaseIfDead(engine: Engine, folder: string, deathsOf: Map<string, number>): Promise<number> {
  if (!(await isDead(folder))) return 0;
  const names = existsSync(folder) ? readdirSync(folder) : [];
  for (const [, digest, deaths] of names.map((name) => name.split('-'))) {
    if (digest) deathsOf.set(digest, Number(deaths) + 1);
  }
  const failure = toFailure(new OutlastError('worker_lost', 'The worker that ran the step died.'), 1);
  const release = async (name: string): Promise<void> => {
    const taskToken = readFileSync(join(folder, name));
    if (taskToken.length === 0) throw new Error('A local step has no attempt to end.');
    await callTemporal(engine, {}, () =>
      engine.temporal.activity.fail(taskToken, Object.assign(failure, { stack: '' })),
    );
  };
  // A token names one attempt, so one that is stale, or that another worker has just used, is simply refused.
  const outcomes = await Promise.allSettled(names.map(release));
  rmSync(folder, { recursive: true, force: true });
  rmSync(socketOf(folder), { force: true });
  return outcomes.filter(({ status }) => status === 'fulfilled').length;
}

/** Only a refused connection proves that a worker is dead. Process ids are reused, and differ between containers. */
async function isDead(folder: string): Promise<boolean> {
  const socket = connect(socketOf(folder));
  try {
    await once(socket, 'connect');
    return false;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === (process.platform === 'win32' ? 'ENOENT' : 'ECONNREFUSED');
  } finally {
    socket.destroy();
  }
}

function socketOf(folder: string): string {
  return process.platform === 'win32' ? `\\\\.\\pipe\\outlast-${basename(folder)}` : `${folder}.s`;
}

function ignoringErrors(action: () => void): void {
  try {
    action();
  } catch {
    // A full or vanished folder costs only the quick resume.
  }
}
