import { type Duration, isDuration, toMs } from '../../contract/duration.js';
import * as is from '../../contract/options/rules.js';
import type { Settings } from '../../common/settings.js';
import { show } from '../../common/text.js';

/** The options of a worker whose Temporal server bills by the Action. */
export interface MeteringOptions {
  /**
   * Spends few of the Actions that Temporal Cloud bills for. Progress and checkpoints then reach Temporal once in each
   * `heartbeatInterval`, and not every second.
   * @default OUTLAST_METERED, else false
   */
  metered?: boolean;
  /**
   * How often a metered worker sends a step's heartbeat, with its progress and checkpoint. Each costs one Action. The
   * minimum is one second, and a step sends them more often if its `heartbeatTimeout` requires that.
   * @default OUTLAST_HEARTBEAT_INTERVAL, else '10s'
   */
  heartbeatInterval?: Duration;
}

type Variables = Pick<Settings, 'metered' | 'heartbeatInterval'>;

export interface Metering {
  /** It is absent if the user has not chosen. */
  isMetered?: boolean;
  intervalMs: number;
}

const MIN_INTERVAL_MS = 1000;
/** The endpoints of a namespace, and of a region. */
const CLOUD_ADDRESS = /\.(tmprl\.cloud|api\.temporal\.io)\.?(:\d+)?$/i;

export function meteringOf({ metered, heartbeatInterval }: MeteringOptions, variables: Variables): Metering {
  if (metered !== undefined) is.flag(metered, { owner: 'the worker', path: ['metered'] });
  const what =
    heartbeatInterval === undefined ? 'OUTLAST_HEARTBEAT_INTERVAL' : 'The option "heartbeatInterval" of the worker';
  const interval = heartbeatInterval ?? (variables.heartbeatInterval as Duration | undefined) ?? '10s';
  if (typeof interval === 'string' && !isDuration(interval))
    throw is.badOption(`${what} is ${show(interval)}.`, 'Give a duration with its unit, such as 10s.');
  const intervalMs = toMs(interval, what);
  if (intervalMs < MIN_INTERVAL_MS) throw is.badOption(`${what} is ${show(interval)}.`, 'Give at least 1s.');
  return { isMetered: metered ?? is.flagIn('OUTLAST_METERED', variables.metered), intervalMs };
}

/** What a worker logs if it is on Temporal Cloud, and its user has not chosen whether to meter it. */
export function savingsHint(address: string, { isMetered }: Metering): { message: string; fix: string } | undefined {
  if (isMetered !== undefined || !CLOUD_ADDRESS.test(address)) return undefined;
  return {
    message:
      'Temporal Cloud bills for every heartbeat. A running step costs about 4,500 Actions an hour on this worker, ' +
      'and about 360 on a metered one, where its progress and checkpoints are up to 10 s old.',
    fix: 'Set OUTLAST_METERED=true to save that, or OUTLAST_METERED=false to hide this message.',
  };
}
