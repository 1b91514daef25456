import { mkdir, mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findTemporal, startEmbedded } from '../../dist/local/embedded.js';
import { economicalEnvironment } from './preload/environment.js';

/** Starts the two servers that the whole suite shares. Tests reach them through servers.ts. */
export default async function setup() {
  const temporalCli = await findTemporal({
    onProgress: ({ message, done }) => done === undefined && console.error(`\n${message}`),
  });
  const folder = await mkdtemp(join(tmpdir(), 'outlast-servers-'));
  const codeCache = join(folder, 'code-cache');
  await mkdir(codeCache);
  Object.assign(process.env, economicalEnvironment(codeCache));

  const start = (name, tuned) => startEmbedded({ data: join(folder, name), port: 0, uiPort: false, tuned });
  const [embedded, stock] = await Promise.all([start('embedded', true), start('stock', false)]);

  globalThis.sharedServers = { folder, running: [embedded, stock] };
  process.env.OUTLAST_TEST_SERVERS = JSON.stringify({ temporalCli, embedded: embedded.address, stock: stock.address });
}
