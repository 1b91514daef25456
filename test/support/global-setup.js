import { join } from 'node:path';
import { findTemporal, startEmbedded } from '../../dist/local/embedded.js';
import { makeSuiteFolder } from './suite-folder.js';

/** Every process of the suite inherits these variables. They save CPU time, and change nothing that a process does. */
const ENVIRONMENT = {
  NODE_OPTIONS: `${process.env.NODE_OPTIONS ?? ''} --require ${JSON.stringify(join(import.meta.dirname, 'preload-main.cjs'))}`,
  // With Go's default, a Temporal server spends about a fifth of its time collecting garbage.
  GOGC: '400',
  GOMEMLIMIT: '1500MiB',
};

/** Starts the two servers that the whole suite shares. Tests reach them through servers.ts. */
export default async function setup() {
  Object.assign(process.env, ENVIRONMENT);
  const temporalCli = await findTemporal({
    onProgress: ({ message, done }) => done === undefined && console.error(`\n${message}`),
  });
  const folder = makeSuiteFolder();
  const start = (name, tuned) => startEmbedded({ data: join(folder, name), port: 0, uiPort: false, tuned });
  const [embedded, stock] = await Promise.all([start('embedded', true), start('stock', false)]);

  globalThis.sharedServers = { folder, running: [embedded, stock] };
  process.env.OUTLAST_TEST_SERVERS = JSON.stringify({
    temporalCli,
    folder,
    embedded: embedded.address,
    stock: stock.address,
  });
}
