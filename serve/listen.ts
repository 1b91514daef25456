import { once } from 'node:events';
import { type AddressInfo, createServer, isIPv6, type Server, type Socket } from 'node:net';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { messageOf, show } from '../common/text.js';
import { LOOPBACK_NAMES } from '../client/origins.js';

export interface Listener {
  url: string;
  /** Takes no more connections, and leaves the open ones alone. */
  close(): void;
}

const NO_IPV6 = ['EADDRNOTAVAIL', 'EAFNOSUPPORT', 'EPROTONOSUPPORT'];
const PORT_TRIES = 10;

/** The names that the handler takes as a `Host` when there is no key. */
export function isLoopback(host: string): boolean {
  return LOOPBACK_NAMES.includes(isIPv6(host) ? `[${host}]` : host.toLowerCase());
}

/**
 * Passes each connection to `accept` paused and unread, so that it can be handed to another process. `localhost` binds
 * both loopback addresses, since clients differ in which one they use.
 */
export async function listen(host: string, port: number, accept: (socket: Socket) => void): Promise<Listener> {
  const name = host.toLowerCase().replace(/^\[(.*)\]$/, '$1');
  for (let tries = 1; ; tries++) {
    const servers: Server[] = [];
    const close = (): void => servers.forEach((server) => server.close());
    const bind = async (address: string, wanted: number): Promise<number> => {
      const server = createServer({ pauseOnConnect: true, noDelay: true, keepAlive: true }, accept);
      await once(server.listen(wanted, address), 'listening');
      servers.push(server);
      return (server.address() as AddressInfo).port;
    };
    try {
      const bound = await bind(name === 'localhost' ? '127.0.0.1' : name, port);
      if (name === 'localhost') await bind('::1', bound).catch(unlessNoIpv6);
      return { url: `http://${isIPv6(name) ? `[${name}]` : name}:${bound}`, close };
    } catch (error) {
      close();
      // A port that was free for IPv4 may be taken for IPv6.
      if (port !== 0 || codeOf(error) !== 'EADDRINUSE' || tries === PORT_TRIES) throw failure(error, host, port);
    }
  }
}

function codeOf(error: unknown): string {
  return (error as NodeJS.ErrnoException).code ?? '';
}

function unlessNoIpv6(error: unknown): void {
  if (!NO_IPV6.includes(codeOf(error))) throw error;
}

function failure(cause: unknown, host: string, port: number): OutlastError {
  if (codeOf(cause) === 'EADDRINUSE') {
    return new OutlastError('port_in_use', `Port ${port}, for the HTTP API, is in use.`, {
      fix: 'Stop the program that listens on it, or choose another port with --port.',
    });
  }
  return new OutlastError('invalid_option', `Cannot listen on port ${port} of ${show(host)}: ${messageOf(cause)}.`, {
    fix:
      codeOf(cause) === 'EACCES'
        ? 'Choose a port above 1023 with --port.'
        : "Give --host one of this machine's addresses.",
    cause,
  });
}
