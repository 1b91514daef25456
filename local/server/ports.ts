import { randomInt } from 'node:crypto';
import { createServer } from 'node:net';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf, show } from '../../common/text.js';

export const HOST = '127.0.0.1';

/** Returns `port` if it is free, or any free port for 0. `use` and `flag` describe the port in errors. */
export async function choosePort(port: number, use: string, flag: string): Promise<number> {
  if (!Number.isInteger(port) || port < 0 || port > 65_535) {
    throw new OutlastError('invalid_option', `The port for ${use} is ${show(port)}.`, {
      fix: `Give ${flag} a whole number from 1 to 65535, or 0 for any free port.`,
    });
  }
  if (port === 0) return freePort();
  const cause = await tryListening(port);
  if (!cause) return port;
  if (cause.code === 'EADDRINUSE') {
    throw new OutlastError('port_in_use', `Port ${port}, for ${use}, is in use.`, {
      fix: `Stop the program that listens on it, or choose another port with ${flag}.`,
    });
  }
  throw new OutlastError('invalid_option', `Port ${port}, for ${use}, cannot be opened: ${messageOf(cause)}.`, {
    fix: `Choose another port with ${flag}.`,
    cause,
  });
}

/**
 * Picks below the range that systems hand out by themselves. So no outgoing connection, and no listener on port 0,
 * takes the port before the server binds it, or while the server is being restarted.
 */
export async function freePort(): Promise<number> {
  let cause: Error | undefined;
  for (let tries = 0; tries < 100; tries++) {
    const port = randomInt(12_000, 32_000);
    cause = await tryListening(port);
    if (!cause) return port;
  }
  throw new OutlastError('port_in_use', `Found no free port on ${HOST}: ${messageOf(cause)}.`, {
    fix: 'Check that this process may listen on loopback.',
    cause,
  });
}

function tryListening(port: number): Promise<NodeJS.ErrnoException | undefined> {
  return new Promise((resolve) => {
    const probe = createServer((socket) => socket.destroy());
    probe
      .once('error', resolve)
      .listen({ port, host: HOST, exclusive: true }, () => probe.close(() => resolve(undefined)));
  });
}
