import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';

export interface Page {
  status: number;
  text: string;
}

export interface Listener {
  port: number;
  close(): void;
}

/** Serves plain text at these paths, on every network interface. `use` and `flag` describe the port in errors. */
export async function servePages(
  { port, use, flag }: { port: number; use: string; flag: string },
  pages: Record<string, () => Page | Promise<Page>>,
): Promise<Listener> {
  const notFound = (): Page => ({ status: 404, text: `This port serves ${Object.keys(pages).join(' and ')}.` });
  const server = createServer(async ({ url = '' }, response) => {
    const [path = ''] = url.split('?');
    const { status, text } = await (Object.hasOwn(pages, path) ? pages[path]! : notFound)();
    response.writeHead(status, { 'Content-Type': 'text/plain; charset=utf-8', 'Cache-Control': 'no-store' });
    response.end(`${text}\n`);
  });
  try {
    await once(server.listen(port), 'listening');
  } catch (cause) {
    const isTaken = (cause as NodeJS.ErrnoException).code === 'EADDRINUSE';
    const reason = isTaken ? 'is in use' : `cannot be opened: ${messageOf(cause)}`;
    throw new OutlastError(isTaken ? 'port_in_use' : 'invalid_option', `Port ${port}, for ${use}, ${reason}.`, {
      fix: `Choose another port with ${flag}.`,
      cause,
    });
  }
  return {
    port: (server.address() as AddressInfo).port,
    close: () => server.close().closeAllConnections(),
  };
}
