import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { checkedOrigins, LOOPBACK_NAMES } from '../origins.js';

/** In a list of webhook origins, any port of this machine. `outlast dev` adds it. */
const LOOPBACK = 'loopback';
const MAX_URL_LENGTH = 1000;

/**
 * Returns a function that checks a start's webhook URL. Without the check, any caller could make a worker POST to any
 * address.
 */
export function webhookCheck(origins: readonly string[]): (url: string) => string {
  const allowed = checkedOrigins(
    origins.filter((origin) => origin !== LOOPBACK),
    'OUTLAST_WEBHOOK_ORIGINS',
  );
  return (text) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    // The URL may hold a secret, so no message quotes more than its origin.
    if (!url || !/^https?:$/.test(url.protocol) || url.username || url.password || url.href.length > MAX_URL_LENGTH) {
      throw new OutlastError('invalid_request', 'The webhook URL is not valid.', {
        fix: `Give an http or https URL of up to ${MAX_URL_LENGTH} characters, with no user name or password.`,
      });
    }
    const isLoopback = LOOPBACK_NAMES.includes(url.hostname);
    if (allowed.includes(url.origin) || (isLoopback && origins.includes(LOOPBACK))) return url.href;
    throw new OutlastError('invalid_request', `Webhooks may not be sent to ${show(url.origin)}.`, {
      fix: "Add that origin to the server's OUTLAST_WEBHOOK_ORIGINS.",
    });
  };
}
