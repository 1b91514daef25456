/** A replaced step runs in the test's own process, where its closures and mocks are. Each attempt is one connection. */
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import type { Runner } from '../activities/attempt/host.js';
import { callHandler, type StepFunction } from '../activities/isolate/child.js';
import { receive, send, type ToChild } from '../activities/isolate/messages.js';
import { remoteRunner } from '../activities/isolate/runner.js';
import type { Storage } from '../storage/storage.js';

export interface Replacement {
  port: number;
  close(): void;
}

export async function serveReplacement(fn: StepFunction): Promise<Replacement> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    const handle = callHandler(Promise.resolve(fn), (message) => send(socket, message));
    receive<ToChild>(socket, handle);
    sockets.add(socket);
    socket.on('close', () => {
      sockets.delete(socket);
      handle({ type: 'abort', reason: { code: 'worker_lost', message: 'The worker has let go of this attempt.' } });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

export function replacementRunner(port: number, storage: Storage, caller?: string): Runner {
  return remoteRunner(storage, caller, () => {
    const socket = connect({ port, host: '127.0.0.1', noDelay: true });
    const ended = new Promise<string>((resolve) => socket.on('close', () => resolve('has gone')));
    return { socket, ended, kill: () => socket.destroy() };
  });
}
