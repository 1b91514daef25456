import { OutlastError } from '../contract/errors/outlast-error.js';
import { show } from '../common/text.js';

/** This machine, as the host of a URL. */
export const LOOPBACK_NAMES = ['localhost', '127.0.0.1', '[::1]'];

/** Origins as browsers and `URL` spell them. `setting` names the list in the error. */
export function checkedOrigins(origins: readonly string[], setting: string): string[] {
  return origins.map((text) => {
    const url = URL.canParse(text) ? new URL(text) : undefined;
    if (url && /^https?:$/.test(url.protocol) && url.href === `${url.origin}/` && !text.includes('*'))
      return url.origin;
    throw new OutlastError('invalid_option', `${show(text)}, in ${setting}, is not an origin.`, {
      fix: 'List each one in full, with no path or wildcard, such as https://app.example.com.',
    });
  });
}
