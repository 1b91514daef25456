import type { JSX } from 'preact';
import { client } from '../api.js';
import { count } from '../format.js';
import { every, useLive } from '../live.js';
import { asRunFilter, type Filters } from './filter.js';

const COUNT_EVERY_MS = 5000;

/** Shows nothing after an error: the list reports a bad filter, and a caller may be allowed to list but not to count. */
export function RunCount({ filter }: { filter: Filters }): JSX.Element | null {
  const { value, error } = useLive(
    (signal) => every(COUNT_EVERY_MS, signal, async () => (await client).count({ ...asRunFilter(filter), signal })),
    [],
  );
  if (value === undefined || error) return null;
  return <span class="run-count">{value === 1 ? '1 run' : `${count(value)} runs`}</span>;
}
