import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';

/** Passes connections on to a port on loopback, and can cut them, as an outage would. */
export async function startRelay(port: number) {
  const sockets = new Set<Socket>();
  let down = false;
  let cutAfterBytes = Infinity;
  let answersToDrop = 0;
  const server = createServer((caller) => {
    if (down) return void caller.destroy();
    const upstream = connect(port, '127.0.0.1');
    for (const socket of [caller, upstream]) {
      sockets.add(socket);
      socket.on('close', () => sockets.delete(socket));
      socket.on('error', () => [caller, upstream].forEach((each) => each.destroy()));
    }
    upstream.on('data', () => answersToDrop-- > 0 && caller.destroy());
    caller.pipe(upstream).pipe(caller);
    caller.on('close', () => upstream.destroy());
    upstream.on('data', () => upstream.bytesRead > cutAfterBytes && caller.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const relay = {
    address: `127.0.0.1:${server.address().port}`,
    url: `http://127.0.0.1:${server.address().port}`,
    open: () => sockets.size,
    down() {
      down = true;
      for (const socket of sockets) socket.destroy();
    },
    /** The open connections stay open, and carry nothing more. */
    fallSilent: () => sockets.forEach((socket) => socket.unpipe()),
    up: () => void (down = false),
    /** Cuts each connection once this much has come back through it. */
    cutAfter: (bytes: number) => void (cutAfterBytes = bytes),
    /** This many requests are passed on, and then get no answer. */
    dropAnswers: (count: number) => void (answersToDrop = count),
    routeTo: (other: number) => void (port = other),
    close() {
      relay.down();
      server.close();
    },
  };
  return relay;
}
