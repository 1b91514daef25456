import { OutlastError } from '../../contract/errors/outlast-error.js';
import { readSettings } from '../../common/settings.js';
import { show } from '../../common/text.js';
import { isLoopback, listen } from '../../serve/listen.js';
import { loadAppWithHooks } from '../../worker/app/load.js';
import { createLogger } from '../../worker/process/logger.js';
import { appFolder } from '../app-folder.js';
import { loadEnvFile } from '../env/env-file.js';
import { stopSignal } from '../stop-signal.js';

/** This is less than the 30 s that orchestrators commonly allow before they kill a process. */
const DRAIN_MS = 20_000;

interface Flags {
  port: number;
  host: string;
  admin?: boolean;
  trustProxy?: boolean;
  mcp?: boolean;
}

export async function serve(path: string, { port, host, admin, trustProxy, mcp }: Flags): Promise<void> {
  const { requested } = stopSignal();
  const folder = appFolder(path);
  loadEnvFile(folder);
  if (!isLoopback(host) && !readSettings(process.env).apiKey) {
    throw new OutlastError('invalid_option', `--host ${show(host)} would let anyone on the network start runs.`, {
      fix: 'Set OUTLAST_API_KEY, or leave --host out to serve this machine only.',
    });
  }

  const app = await Promise.race([requested, loadAppWithHooks(folder)]);
  if (!app) return;
  const logger = createLogger();
  const { createApiServer } = await import('../../serve/api.js');
  const api = await createApiServer({ operations: app.operations, logger, admin, trustProxy, mcp });
  const listener = await listen(host, port, api.accept);
  logger.info(`The HTTP API is ready at ${listener.url}`, { pid: process.pid });
  if (mcp) logger.info(`MCP is ready at ${listener.url}/mcp`);

  await requested;
  listener.close();
  logger.info('Stopping. Open requests may finish; a second signal exits at once.');
  await api.stop({ drainMs: DRAIN_MS, keepEvents: false });
}
