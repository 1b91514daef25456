import { once } from 'node:events';
import { existsSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { join, resolve } from 'node:path';
import { type DevStorage, devSocketOf } from '../../client/storage/dev-socket.js';
import { messageOf } from '../../common/text.js';

/** Tells this machine's clients of the Temporal at `address` which storage to use. Returns the function that ends it. */
export async function shareStorage(
  address: string,
  current: () => DevStorage,
  onNews: (message: string) => void,
): Promise<() => void> {
  const path = devSocketOf(address) as string;
  const server = createServer((socket) => socket.on('error', () => {}).end(JSON.stringify(current())));
  try {
    // Temporal's port is free, so this is what a killed `dev` left.
    if (process.platform !== 'win32') rmSync(path, { force: true });
    await once(server.listen(path), 'listening');
  } catch (error) {
    onNews(`warning: Clients cannot find this storage by themselves: ${messageOf(error)}`);
    onNews(`  fix: Give them OUTLAST_STORAGE=${current().storage}`);
  }
  return () => void server.close();
}

/** Warns if a newly found env file changes the storage that the runs in the data folder were using. */
export function warnOfEarlierStorage(data: string, storage: string, onNews: (message: string) => void): void {
  const earlier = join(data, 'storage');
  if (storage === earlier || !['files', 'runs'].some((part) => existsSync(join(earlier, 'v1/default', part)))) return;
  onNews(`warning: OUTLAST_STORAGE is set, but earlier runs have files or large values in ${earlier}.`);
  onNews('  fix: Move what it holds to the new storage, or unset OUTLAST_STORAGE.');
}

export function absolute(location: string): string {
  return /^\w{2,}:\//.test(location) ? location : resolve(location);
}
