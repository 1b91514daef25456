import { spawn } from 'node:child_process';
import { afterAll } from '@jest/globals';
import { freePort } from '../../local/server/ports.js';
import { temporalCli } from '../support/servers.js';
import { sitesOfThisFile } from '../support/site.js';
import { until } from '../support/until.js';

/** Temporal otherwise waits ever longer between the tries of a failing workflow task, and so would the tests. */
export const QUICK_TASK_RETRIES = 'history.workflowTaskRetryMaxInterval="1s"';

/** As `sitesOfThisFile`, on a stock server that also has this setting. */
export function sitesOnServerWith(setting: string) {
  const openSite = sitesOfThisFile();
  const stopping = new AbortController();
  afterAll(() => stopping.abort());
  const started = freePort().then((port) => {
    const args = [
      'server',
      'start-dev',
      '--headless',
      '--ip=127.0.0.1',
      `--port=${port}`,
      '--dynamic-config-value',
      setting,
    ];
    const env = { ...process.env, TEMPORAL_VERSION_CHECK_DISABLED: '1' };
    spawn(temporalCli, args, { env, stdio: 'ignore', signal: stopping.signal, killSignal: 'SIGKILL' }).on(
      'error',
      () => {},
    );
    return `127.0.0.1:${port}`;
  });
  return async (app?: string) => {
    const site = await openSite({ app, address: await started });
    await until(() => site.client.list().catch(() => undefined));
    return site;
  };
}
