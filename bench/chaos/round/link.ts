import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';

/** How long answers are withheld before a cut, so that some requests take effect and their senders never hear. */
const DEAF_MS = 300;

/** A TCP proxy on loopback. Its address stays while the process behind it is replaced. */
export interface Link {
  address: string;
  cut(forMs: number): Promise<void>;
  close(): Promise<unknown>;
}

/** `portBehind` gives nothing while that process is down. */
export async function openLink(portBehind: () => number | undefined): Promise<Link> {
  const sockets = new Set<Socket>();
  let state: 'open' | 'deaf' | 'cut' = 'open';
  const server = createServer({ noDelay: true }, (near) => {
    const port = portBehind();
    if (state === 'cut' || port === undefined) return void near.destroy();
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    for (const socket of [near, far])
      sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
    near.on('close', () => far.destroy()).pipe(far);
    far.on('close', () => near.end()).on('data', (bytes) => state === 'open' && near.write(bytes));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  function sever(): void {
    state = 'cut';
    for (const socket of sockets) socket.destroy();
  }

  return {
    address: `127.0.0.1:${(server.address() as AddressInfo).port}`,
    async cut(forMs) {
      state = 'deaf';
      await sleep(DEAF_MS);
      sever();
      await sleep(forMs);
      state = 'open';
    },
    close() {
      sever();
      return once(server.close(), 'close');
    },
  };
}
