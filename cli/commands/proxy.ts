import { resolve } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { parseRate } from '../../contract/flow/rate.js';
import { show } from '../../common/text.js';
import { parseUpstream } from '../../proxy/target.js';
import type { Pace } from '../../proxy/upstream/task.js';
import { stopSignal } from '../stop-signal.js';

interface Flags extends Pace {
  host: string;
  port: number;
  temporalPort: number;
  uiPort: number;
  data: string;
  wait: number;
  drain: number;
  identityHeader?: string[];
  trustProxy?: boolean;
}

export async function proxy(url: string, { data, wait, drain, identityHeader = [], ...flags }: Flags): Promise<void> {
  const stop = stopSignal();
  const upstream = parseUpstream(url);
  if (flags.rateLimit !== undefined && !parseRate(flags.rateLimit)) {
    throw new OutlastError('invalid_option', `--rate-limit cannot be ${show(flags.rateLimit)}.`, {
      fix: 'Give it a rate such as 3/s, 100/min or 20/10s.',
    });
  }
  const { createLogger } = await import('../../worker/process/logger.js');
  const { runProxy } = await import('../../proxy/proxy.js');
  await runProxy({
    ...flags,
    upstream,
    data: resolve(data),
    waitMs: wait,
    drainMs: drain,
    identityHeaders: identityHeader,
    logger: createLogger(),
    stop,
  });
}
