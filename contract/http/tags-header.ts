/** How a start's tags travel over HTTP: percent-encoded, with commas between them. */
import { show } from '../../common/text.js';
import { OutlastError } from '../errors/outlast-error.js';
import { checkedTags } from '../tags.js';
import { type StartHeaders, withGuarded } from './start-guard.js';

export function withTags(headers: StartHeaders, tags?: readonly string[]): StartHeaders {
  return withGuarded(headers, { 'Run-Tags': checkedTags(tags).map(encodeURIComponent).join(',') || undefined });
}

/** Reads the text of a `Run-Tags` header, and throws if it is not valid. As in any header's list, empty items are skipped. */
export function tagsIn(header: string): string[] {
  const items = header.split(',').map((item) => item.replace(/^[ \t]+|(?<![ \t])[ \t]+$/g, ''));
  return checkedTags(items.filter(Boolean).map(decoded));
}

function decoded(item: string): string {
  try {
    return decodeURIComponent(item);
  } catch {
    throw new OutlastError('invalid_request', `The tag ${show(item)} in Run-Tags is not valid percent-encoding.`, {
      fix: 'Encode each tag as encodeURIComponent does. A "%" is %25, and a comma is %2C.',
    });
  }
}
