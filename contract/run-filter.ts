/** Which runs a list or a count covers. Both clients check a filter here. */
import { compact } from '../common/compact.js';
import { show } from '../common/text.js';
import { OutlastError } from './errors/outlast-error.js';
import type { AnyContract } from './options/contract.js';
import { timeOf } from './start-time.js';
import { checkedTags } from './tags.js';

export const LIST_STATUSES = ['unfinished', 'succeeded', 'failed', 'canceled'] as const;

/** Selects runs for `client.list` and `client.count`. A run must match every field that is given. */
export interface RunFilter {
  /**
   * Only the runs of this operation or task, given as its contract or its name.
   * @default every operation
   */
  operation?: AnyContract | string;
  /**
   * Only the runs with this status. `'unfinished'` covers queued, running, waiting and canceling runs.
   * @default every status
   */
  status?: (typeof LIST_STATUSES)[number];
  /**
   * Only the runs that have this tag, or all of these tags.
   * @default any tags
   */
  tag?: string | readonly string[];
  /**
   * Only the runs of this caller, by the name that `authorize` returned.
   * @default every caller
   */
  caller?: string;
  /**
   * Only the children of the run with this id.
   * @default every run
   */
  parent?: string;
  /**
   * Only the runs whose id starts with this text.
   * @default every id
   */
  idPrefix?: string;
  /**
   * Only the runs that were created, or last continued, at or after this time. Text must be ISO 8601 with a zone.
   * @default no earliest time
   */
  since?: Date | string;
  /**
   * Only the runs that were created, or last continued, before this time. Text must be ISO 8601 with a zone.
   * @default no latest time
   */
  until?: Date | string;
}

/** The fields of a filter that single out a few runs, once they have been checked. The times are in ISO 8601. */
export interface Search {
  tag?: string[];
  caller?: string;
  parent?: string;
  idPrefix?: string;
  since?: string;
  until?: string;
}

/** Ignoring one of these would return every run, as if it had matched. */
export const MISTAKEN_FILTERS = { tags: 'tag', parentId: 'parent', id: 'idPrefix' } as const;

/** Temporal has no reliable way to write these in a query, and no id that Outlast makes has one. */
const UNSEARCHABLE = /['"\\\p{Cc}\p{Cs}]/u;
const MAX_TEXT_LENGTH = 1000;
/** Temporal counts nanoseconds in 64 bits. */
const LATEST_MS = Date.UTC(2200, 0);

export function searchOf(filter: RunFilter): Search {
  const { tag, caller, parent, idPrefix, since, until } = filter;
  for (const [mistaken, meant] of Object.entries(MISTAKEN_FILTERS)) {
    if ((filter as Record<string, unknown>)[mistaken] === undefined) continue;
    throw invalid(`There is no filter named "${mistaken}".`, `Use "${meant}".`);
  }
  const tags = tag === undefined ? undefined : checkedTags(typeof tag === 'string' ? [tag] : tag);
  if (tags?.length === 0) throw invalid('The filter "tag" is an empty array.', 'Give a tag, or leave the filter out.');
  return compact({
    tag: tags,
    caller: textOf('caller', caller),
    parent: idOf('parent', parent),
    idPrefix: idOf('idPrefix', idPrefix),
    since: isoOf('since', since),
    until: isoOf('until', until),
  });
}

function textOf(name: string, text?: string): string | undefined {
  if (text === undefined || (typeof text === 'string' && text !== '' && text.length <= MAX_TEXT_LENGTH)) return text;
  throw invalid(
    `The filter "${name}" cannot be ${show(text)}.`,
    'Give 1 to 1,000 characters, or leave the filter out.',
  );
}

function idOf(name: string, text?: string): string | undefined {
  if (!UNSEARCHABLE.test(textOf(name, text) ?? '')) return text;
  throw invalid(
    `The filter "${name}" cannot be ${show(text)}, which has a quote, a backslash or a control character.`,
    'No id that Outlast makes has one. For any other id, give "idPrefix" the part before that character.',
  );
}

function isoOf(name: string, time?: Date | string): string | undefined {
  if (time === undefined) return undefined;
  return new Date(Math.min(Math.max(0, timeOf(time, `The filter "${name}"`)), LATEST_MS)).toISOString();
}

function invalid(message: string, fix: string): OutlastError {
  return new OutlastError('invalid_request', message, { fix });
}
