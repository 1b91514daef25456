import type { RunFilter } from '../../contract/run-filter.js';

/** The filters that have one value, under the names of the API's query parameters. */
const SINGLE = ['operation', 'status', 'caller', 'parent', 'idPrefix', 'since', 'until'] as const;

/** The filters as the address has them. They are unchecked text, and the client or the server reports a bad one. */
export type Filters = Partial<Record<(typeof SINGLE)[number], string>> & { tag?: string[] };

export function filterIn(query: URLSearchParams): Filters {
  const filter: Filters = {};
  for (const name of SINGLE) filter[name] = query.get(name) || undefined;
  const tags = query.getAll('tag').filter(Boolean);
  return tags.length > 0 ? { ...filter, tag: tags } : filter;
}

/** It is empty if nothing is filtered. */
export function queryOf(filter: Filters): string {
  const query = new URLSearchParams();
  for (const name of SINGLE) if (filter[name]) query.set(name, filter[name]);
  for (const tag of filter.tag ?? []) query.append('tag', tag);
  return query.toString();
}

export function asRunFilter(filter: Filters): RunFilter {
  return filter as RunFilter;
}
