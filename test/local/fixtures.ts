import { afterAll, afterEach } from '@jest/globals';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startEmbedded } from '../../dist/local/embedded.js';

const root = mkdtempSync(join(tmpdir(), 'outlast-local-'));
const cleanups = [];

afterEach(() => Promise.all(cleanups.splice(0).map((cleanup) => cleanup())));
afterAll(() => rmSync(root, { recursive: true, force: true }));

export const afterTest = (cleanup) => cleanups.push(cleanup);

/** Its name has what breaks careless quoting, in a shell or a URI. */
export const newFolder = () => mkdtempSync(join(root, `it's é $x C# %20? `));

export async function start(options) {
  const server = await startEmbedded({ port: 0, uiPort: false, ...options });
  afterTest(server.stop);
  return server;
}

export const portOf = (address) => Number(address.split(':').at(-1));

export async function until(condition) {
  for (const deadline = Date.now() + 20_000; Date.now() < deadline; await sleep(5)) {
    if (await condition()) return;
  }
  throw new Error(`Never true: ${condition}`);
}
