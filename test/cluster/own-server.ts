import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { connect } from 'outlast/client';
import { freePort } from '../../local/server/ports.js';
import { temporalCli } from '../support/servers.js';
import { poll } from '../support/until.js';

/** A Temporal server in memory, with these values of its dynamic configuration. */
export async function startServerWith(...settings: string[]) {
  const port = await freePort();
  const flags = `--headless --ip 127.0.0.1 --port ${port} --dynamic-config-value ${settings.join(' --dynamic-config-value ')}`;
  const env = { TEMPORAL_VERSION_CHECK_DISABLED: '1', HOME: process.env.HOME };
  const server = spawn(temporalCli, ['server', 'start-dev', ...flags.split(' ')], { env, stdio: 'ignore' });
  const address = `127.0.0.1:${port}`;
  const client = await connect({ address });
  await poll(() => client.list().catch(() => undefined)).finally(() => client.close());
  return { address, stop: () => server.kill('SIGKILL') && once(server, 'exit') };
}
