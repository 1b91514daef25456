import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';

/** Passes connections on to a loopback port, and cuts them when told to. */
export async function tcpProxy(port: number) {
  const sockets = new Set<Socket>();
  const server = createServer((near) => {
    const far = connect(proxy.target, '127.0.0.1');
    for (const socket of [near, far]) {
      sockets.add(socket);
      socket.on('error', () => {});
      socket.on('close', () => [near, far].forEach((each) => sockets.delete(each.destroy())));
    }
    near.pipe(far);
    far.on('data', (bytes) => (proxy.answersToDrop-- > 0 ? near.destroy() : near.write(bytes)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    url: `http://127.0.0.1:${server.address().port}`,
    target: port,
    /** This many requests are passed on, and then get no answer. */
    answersToDrop: 0,
    cut: () => sockets.forEach((socket) => socket.destroy()),
    close() {
      proxy.cut();
      return once(server.close(), 'close');
    },
  };
  return proxy;
}
