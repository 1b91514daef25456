import { callTemporal } from '../../client/call.js';
import type { Engine } from '../../client/engine.js';
import type { Log } from '../../contract/log.js';

/** The server versions that brought what Outlast uses, oldest first, and what is lost without each. */
const NEEDS = [
  { since: '1.26.2', lost: 'a step with a rateLimit never gets its turn, since that needs update-with-start' },
  {
    since: '1.27.0',
    lost: 'a run that is canceled while no worker is up does not read "canceling", and may still begin a step',
  },
];

/** Never rejects: a server that does not report its version is assumed to be new enough. */
export async function warnOfOldServer(engine: Engine, log: Log, signal?: AbortSignal): Promise<void> {
  const request = callTemporal(engine, { signal }, () => engine.temporal.workflowService.getSystemInfo({}));
  const version = /^v?(\d+\.\d+\.\d+)/.exec((await request.catch(() => undefined))?.serverVersion ?? '')?.[1];
  const unmet = NEEDS.filter(({ since }) => version && version.localeCompare(since, 'en', { numeric: true }) < 0);
  if (unmet.length === 0) return;
  log.warn(`The Temporal server is version ${version}, on which ${unmet.map(({ lost }) => lost).join('; and ')}.`, {
    fix: `Upgrade it to ${unmet.at(-1)?.since} or later.`,
  });
}
