import type { Meter } from '../../activities/attempt/host.js';
import type { Engine } from '../../client/engine.js';
import type { Log } from '../../contract/log.js';
import { readSettings } from '../../common/settings.js';
import { attemptWatcher } from './attempt-watcher.js';
import { type LastHeartbeats, lastHeartbeats } from './last-heartbeats.js';
import { meteringOf, type MeteringOptions, savingsHint } from './options.js';

/** Returns nothing for a worker that is not metered. Throws if an option or a variable is wrong. */
export function openMeter(engine: Engine, log: Log, options: MeteringOptions): (Meter & LastHeartbeats) | undefined {
  const metering = meteringOf(options, readSettings(process.env));
  const hint = savingsHint(engine.connectionOptions.address, metering);
  if (hint) log.warn(hint.message, { fix: hint.fix });
  if (!metering.isMetered) return undefined;
  return { intervalMs: metering.intervalMs, watch: attemptWatcher(engine), ...lastHeartbeats(engine) };
}
