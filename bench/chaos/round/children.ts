import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import type { Lab } from '../../harness/lab.js';
import { note } from '../log.js';

/** Logs the end of each process in which a worker runs a step. They connect to the port that this returns. */
export async function watchChildren(lab: Lab): Promise<number> {
  const server = createServer((socket) => {
    let pid = '';
    socket.on('data', (chunk) => (pid += chunk));
    socket.on('error', () => {});
    socket.on('close', () => pid && note({ is: 'childEnded', pid: Number(pid), atMs: Date.now() }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => server.close());
  return (server.address() as AddressInfo).port;
}
