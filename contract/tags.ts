/** The rules for a run's tags. Both clients and the workers check them here. */
import { show } from '../common/text.js';
import { OutlastError } from './errors/outlast-error.js';

const MAX_TAG_BYTES = 128;
/** How many tags a start, a contract or a filter may give. */
const MAX_GIVEN_TAGS = 10;
/** How many tags a run may have, with those that it inherits. */
const MAX_RUN_TAGS = 30;

export const TAG_RULE = `an array of up to ${MAX_GIVEN_TAGS} tags, each a string of 1 to ${MAX_TAG_BYTES} bytes, such as ['order:4711']`;

/** Says why the value is not a valid list of tags, or returns `undefined` if it is one. */
export function faultOfTags(tags: unknown): string | undefined {
  if (!Array.isArray(tags)) return `${show(tags)} is not an array`;
  for (const tag of tags) {
    if (typeof tag !== 'string') return `${show(tag)} is not a string`;
    if (tag === '') return 'one is empty';
    if (!tag.isWellFormed()) return `${show(tag)} has half of a surrogate pair`;
    if (new TextEncoder().encode(tag).length > MAX_TAG_BYTES) return `${show(tag)} is too long`;
  }
  const count = new Set(tags).size;
  return count > MAX_GIVEN_TAGS ? `there are ${count}` : undefined;
}

/** Returns a caller's tags without repeats, or throws if they are not valid. */
export function checkedTags(tags: readonly string[] = []): string[] {
  const fault = faultOfTags(tags);
  if (fault === undefined) return [...new Set(tags)];
  throw new OutlastError('invalid_request', `The tags are not valid: ${fault}.`, { fix: `Give ${TAG_RULE}.` });
}

/** All of a run's own tags, after as many inherited ones as fit. The oldest ancestor's come first, and so are kept. */
export function mergeTags(inherited: readonly string[] = [], own: readonly string[] = []): string[] | undefined {
  const all = [...new Set([...inherited, ...own])];
  let room = MAX_RUN_TAGS - new Set(own).size;
  const kept = all.filter((tag) => own.includes(tag) || room-- > 0);
  return kept.length > 0 ? kept : undefined;
}
