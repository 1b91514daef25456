import { once } from 'node:events';
import { mkdirSync, readdirSync, rmSync } from 'node:fs';
import { connect, createServer, type Socket } from 'node:net';
import { basename, dirname, join } from 'node:path';
import { delay } from '../../common/abort.js';
import { backoffMs } from '../../common/retry.js';

/** A dying process may accept one last connection, and a worker of the first release closes every connection at once. */
const RECONNECT = { firstMs: 2, longestMs: 1000 };
const REFUSED = process.platform === 'win32' ? 'ENOENT' : 'ECONNREFUSED';

/** Calls `onDeath` with the folder of each other worker that has died or dies later, until `signal` aborts. */
export type WatchPeers = (onDeath: (folder: string) => void, signal: AbortSignal) => void;

/**
 * Creates a worker's folder, and listens on a socket beside it. Both are removed when `closing` aborts. The workers whose
 * folders share a parent hold connections to each other's sockets, so the kernel tells them when one dies.
 */
export async function joinPeers(folder: string, closing: AbortSignal): Promise<WatchPeers> {
  const parent = dirname(folder);
  const accepted = new Set<Socket>();
  let findPeers: (() => void) | undefined;
  const server = createServer((socket) => {
    accepted.add(socket);
    socket.on('close', () => accepted.delete(socket)).on('error', () => {});
    socket.unref().resume();
    // A new worker connects to every other, and that is how they learn of it.
    findPeers?.();
  }).unref();
  function leave(): void {
    server.close();
    ignoringErrors(() => rmSync(folder, { recursive: true, force: true }));
    for (const socket of accepted) socket.destroy();
  }
  try {
    // The socket comes first, so that a worker is already listening when another worker finds its folder.
    await once(server.listen(socketOf(folder)), 'listening');
    server.on('error', () => {});
    closing.throwIfAborted();
    mkdirSync(folder);
  } catch (error) {
    leave();
    throw error;
  }
  closing.addEventListener('abort', leave);

  return (onDeath, signal) => {
    const watched = new Set([folder]);
    async function watch(peer: string): Promise<void> {
      watched.add(peer);
      if (await dies(peer, signal).catch(() => false)) {
        onDeath(peer);
        ignoringErrors(() => rmSync(socketOf(peer), { force: true }));
      }
      watched.delete(peer);
    }
    findPeers = () =>
      ignoringErrors(() => {
        const peers = readdirSync(parent).flatMap((name) => (name.includes('.') ? [] : join(parent, name)));
        for (const peer of peers) if (!watched.has(peer)) void watch(peer);
      });
    findPeers();
  };
}

/**
 * Resolves to `true` when the worker dies, and to `false` when it stops and removes its socket. Only a refused connection
 * proves a death: a frozen worker's socket still accepts, and process ids are reused and differ between containers.
 */
async function dies(folder: string, signal: AbortSignal): Promise<boolean> {
  for (let closes = 0; ; closes++) {
    signal.throwIfAborted();
    const socket = connect(socketOf(folder)).unref().resume();
    const code = await once(socket, 'close', { signal })
      .then(
        () => undefined,
        (error: NodeJS.ErrnoException) => error.code,
      )
      .finally(() => socket.destroy());
    if (code === REFUSED) return true;
    if (code === 'ENOENT') return false;
    if (closes > 0) await delay(backoffMs(RECONNECT, closes), signal);
  }
}

function socketOf(folder: string): string {
  return process.platform === 'win32' ? `\\\\.\\pipe\\outlast-${basename(folder)}` : `${folder}.s`;
}

/** A full or vanished folder costs only the quick resume. */
export function ignoringErrors<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch {
    return undefined;
  }
}
