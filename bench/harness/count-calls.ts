import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import type { Lab } from './lab.js';

const PREFACE_BYTES = 24;
const FRAME_HEAD_BYTES = 9;
const HEADERS_FRAME = 1;

/** Stands before a Temporal server and counts the calls that pass. Each begins with one HTTP/2 HEADERS frame. */
export async function countCalls(lab: Lab, address: string): Promise<{ address: string; calls(): number }> {
  let calls = 0;
  const server = createServer({ noDelay: true }, (near) => {
    const far = connect({ port: Number(address.split(':')[1]), host: '127.0.0.1', noDelay: true });
    near.pipe(far).pipe(near);
    for (const socket of [near, far]) socket.on('error', () => [near, far].forEach((each) => each.destroy()));
    let [unread, skip] = [Buffer.alloc(0), PREFACE_BYTES];
    near.on('data', (bytes) => {
      unread = Buffer.concat([unread, bytes]);
      while (unread.length >= skip + FRAME_HEAD_BYTES) {
        unread = unread.subarray(skip);
        if (unread[3] === HEADERS_FRAME) calls++;
        skip = FRAME_HEAD_BYTES + unread.readUIntBE(0, 3);
      }
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  lab.onClose(async () => server.close());
  return { address: `127.0.0.1:${(server.address() as AddressInfo).port}`, calls: () => calls };
}
