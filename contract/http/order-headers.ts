/** How a start's time and priority travel over HTTP. */
import { compact } from '../../common/compact.js';
import { show } from '../../common/text.js';
import { isDuration } from '../duration.js';
import { hasCode, OutlastError } from '../errors/outlast-error.js';
import { type Order, orderOf, type OrderOptions } from '../order.js';

/**
 * A server of the first release ignores both headers, and would begin the run at once. So the client puts this before
 * its `Idempotency-Key`, which that server then rejects. Unlike asking first, this also holds during a rolling deploy.
 */
const GUARD = '"ordered" ';

/** Adds to the headers of a start. A delay is sent as one, because a browser's clock may be wrong. */
export function withOrder(
  headers: Record<string, string | undefined>,
  { startAtMs, delayMs, priority }: Order,
): Record<string, string | undefined> {
  const delay = delayMs === undefined ? undefined : `+${delayMs}ms`;
  const added = compact({
    'Start-At': startAtMs === undefined ? delay : new Date(Math.max(0, startAtMs)).toISOString(),
    'Run-Priority': priority?.toString(),
  });
  if (Object.keys(added).length === 0) return headers;
  return { ...headers, ...added, 'Idempotency-Key': GUARD + headers['Idempotency-Key'] };
}

export function withoutGuard(keyHeader: string | null): string | null {
  return keyHeader?.startsWith(GUARD) ? keyHeader.slice(GUARD.length) : keyHeader;
}

export function explainRejectedGuard(error: unknown): never {
  if (!hasCode(error, 'invalid_request') || !error.message.includes(show(GUARD).slice(0, -1))) throw error;
  throw new OutlastError('invalid_request', 'This server is too old to take a start time, a delay or a priority.', {
    fix: 'Upgrade Outlast on the server. No run was started.',
  });
}

/** Reads the headers of a start, and throws if they are not valid. */
export function orderIn(headers: Headers): OrderOptions {
  const [time, priority] = ['start-at', 'run-priority'].map((name) => headers.get(name) ?? undefined);
  const delay = time?.startsWith('+') ? time.slice(1) : undefined;
  const options = {
    ...(isDuration(delay) ? { delay } : { startAt: time }),
    priority: (/^\d+$/.test(priority ?? '') ? Number(priority) : priority) as number | undefined,
  };
  orderOf(options);
  return options;
}
