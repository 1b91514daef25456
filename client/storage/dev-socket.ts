// How `outlast dev` tells the clients on its machine which storage it uses. Temporal has no part in it, so no server can
// send a client to a folder, and nothing is left to mislead once `dev` has ended.
import { lstat } from 'node:fs/promises';
import { connect } from 'node:net';
import { json } from 'node:stream/consumers';
import { OutlastError } from '../../contract/errors/outlast-error.js';

/** What `dev` writes to each connection. */
export interface DevStorage {
  v: 1;
  /** An absolute path, or `s3://bucket/prefix`. */
  storage: string;
  taskQueue: string;
  /** `false` under `--no-worker`. */
  hasWorker: boolean;
}

const THIS_MACHINE = /^(?:localhost|127\.0\.0\.1|0\.0\.0\.0)(?::(\d+))?$/i;
const SILENCE_MS = 5000;

/** Where a `dev` whose Temporal has this address listens. An address on another machine has no such place. */
export function devSocketOf(address: string): string | undefined {
  const found = THIS_MACHINE.exec(address);
  if (!found) return undefined;
  const name = `outlast-dev-${process.getuid?.() ?? 'user'}-${found[1] ?? 7233}`;
  // Not under TMPDIR, which task runners and shells set differently for each process.
  return process.platform === 'win32' ? `\\\\.\\pipe\\${name}` : `/tmp/${name}.sock`;
}

/** Returns `undefined` unless a `dev` of this user is listening. */
export async function askDev(path: string): Promise<DevStorage | undefined> {
  if (process.getuid) {
    const stats = await lstat(path).catch(() => undefined);
    if (!stats?.isSocket() || stats.uid !== process.getuid()) return undefined;
  }
  const socket = connect(path).setTimeout(SILENCE_MS);
  socket.on('timeout', () => {
    const fix = 'Resume or restart it, or set OUTLAST_STORAGE.';
    socket.destroy(new OutlastError('unavailable', '`outlast dev` does not say which storage it uses.', { fix }));
  });
  try {
    const said = (await json(socket)) as DevStorage;
    return said.v === 1 ? said : undefined;
  } catch (error) {
    if (error instanceof OutlastError) throw error;
    return undefined;
  }
}
