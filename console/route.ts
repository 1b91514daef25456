import { useEffect, useState } from 'preact/hooks';
import { filterIn, queryOf, type Filters } from './find/filter.js';

export type Route =
  | { page: 'runs'; filter: Filters }
  | { page: 'operations' | 'overview' | 'schedules' }
  | { page: 'operation'; name: string }
  | { page: 'run'; id: string };

export const href = {
  runs: (filter: Filters = {}): string => `#/?${queryOf(filter)}`.replace(/\?$/, ''),
  overview: '#/overview',
  schedules: '#/schedules',
  operations: '#/operations',
  operation: (name: string): string => `#/operations/${encodeURIComponent(name)}`,
  run: (id: string): string => `#/runs/${encodeURIComponent(id)}`,
};

export function go(to: string): void {
  location.hash = to;
}

export function useRoute(): Route {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    update();
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  const [path = '', ...query] = hash.split('?');
  const [, section, name] = path.split('/').map(decoded);
  if (section === 'runs' && name) return { page: 'run', id: name };
  if (section === 'operations') return name ? { page: 'operation', name } : { page: 'operations' };
  if (section === 'overview' || section === 'schedules') return { page: section };
  return { page: 'runs', filter: filterIn(new URLSearchParams(query.join('?'))) };
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
