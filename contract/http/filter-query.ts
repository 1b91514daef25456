/** How a filter travels over HTTP. */
import { show } from '../../common/text.js';
import { type ListOptions, nameOf } from '../client.js';
import { hasCode, OutlastError } from '../errors/outlast-error.js';
import { MISTAKEN_FILTERS, type RunFilter, searchOf } from '../run-filter.js';
import type { Query } from './routes.js';

const TEXT_FILTERS = ['caller', 'parent', 'idPrefix', 'since', 'until'] as const;

/**
 * A server of the first release ignores every filter but `operation` and `status`, and would list runs that do not
 * match. So the client puts this before its cursor, which that server then rejects.
 */
const GUARD = 'search~';

export function filterQuery(filter: RunFilter): Query {
  const { operation, status } = filter;
  return { operation: operation && nameOf(operation), status, ...searchOf(filter) };
}

export function listQuery(options: ListOptions): Query {
  const { limit, cursor } = options;
  const isSearch = Object.keys(searchOf(options)).length > 0;
  return { ...filterQuery(options), limit: limit?.toString(), cursor: isSearch ? GUARD + (cursor ?? '') : cursor };
}

export function explainRejectedSearch(error: unknown): never {
  if (!hasCode(error, 'invalid_request') || !error.message.startsWith(`The cursor "${GUARD}`)) throw error;
  throw new OutlastError(
    'invalid_request',
    'This server is too old to filter runs by more than operation and status.',
    {
      fix: 'Upgrade Outlast on the server.',
    },
  );
}

/** Reads a filter from a URL's query. Whoever applies the filter checks its values. */
export function filterIn(query: URLSearchParams): RunFilter & { operation?: string } {
  const single = [...TEXT_FILTERS, ...Object.keys(MISTAKEN_FILTERS)].map((name) => {
    const [value, another] = query.getAll(name);
    if (another === undefined) return [name, value];
    throw new OutlastError('invalid_request', `The filter ${show(name)} is given more than once.`, {
      fix: 'Give it once. Only "tag" may be repeated.',
    });
  });
  return {
    ...Object.fromEntries(single),
    operation: query.get('operation') || undefined,
    status: query.get('status') || undefined,
    tag: query.has('tag') ? query.getAll('tag') : undefined,
  };
}

export function cursorIn(query: URLSearchParams): string | undefined {
  const cursor = query.get('cursor') ?? '';
  return (cursor.startsWith(GUARD) ? cursor.slice(GUARD.length) : cursor) || undefined;
}
