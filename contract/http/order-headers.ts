/** How a start's time and priority travel over HTTP. */
import { isDuration } from '../duration.js';
import { type Order, orderOf, type OrderOptions } from '../order.js';
import { type StartHeaders, withGuarded } from './start-guard.js';

/** Adds to the headers of a start. A delay is sent as one, because a browser's clock may be wrong. */
export function withOrder(headers: StartHeaders, { startAtMs, delayMs, priority }: Order): StartHeaders {
  const delay = delayMs === undefined ? undefined : `+${delayMs}ms`;
  return withGuarded(headers, {
    'Start-At': startAtMs === undefined ? delay : new Date(Math.max(0, startAtMs)).toISOString(),
    'Run-Priority': priority?.toString(),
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
