import { setTimeout as sleep } from 'node:timers/promises';
import { step } from 'outlast/activities';
import { HEARTBEAT_TIMEOUT_MS } from '../terms.js';
import { traced } from '../traced.js';

export const isolated = step(
  { isolate: true, heartbeatTimeout: HEARTBEAT_TIMEOUT_MS },
  traced('isolated', ({ label, n }, { signal }) => sleep(500, { label, n: n + 1 }, { signal })),
);
