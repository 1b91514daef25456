import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { syncToDisk } from '../local/sync-to-disk.js';

/** Creates the secret on first use. The caller holds the data folder's lock, so no other process is creating one. */
export async function keptSecret(data: string): Promise<string> {
  const folder = join(data, 'proxy');
  const path = join(folder, 'secret');
  if (!existsSync(path)) {
    await mkdir(folder, { recursive: true });
    await writeFile(join(folder, '.gitignore'), '*\n');
    await writeFile(`${path}.draft`, `${randomBytes(32).toString('base64url')}\n`, { mode: 0o600 });
    await syncToDisk(`${path}.draft`);
    await rename(`${path}.draft`, path);
  }
  const secret = (await readFile(path, 'utf8')).trim();
  if (secret) return secret;
  throw new OutlastError('data_unusable', `${path} is empty.`, {
    fix: 'Restore it, or remove it to have a new secret made. The runs so far cannot be read without the old one.',
  });
}
