import { useEffect, useState } from 'preact/hooks';
import { compact } from '../common/compact.js';

export interface RunFilter {
  operation?: string;
  status?: string;
}

export type Route =
  | ({ page: 'runs' } & RunFilter)
  | { page: 'operations' }
  | { page: 'operation'; name: string }
  | { page: 'run'; id: string };

export const href = {
  runs: (filter: RunFilter = {}): string =>
    `#/?${new URLSearchParams(compact(filter) as Record<string, string>)}`.replace(/\?$/, ''),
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
  const [path = '', query] = hash.split('?');
  const [, section, name] = path.split('/').map(decoded);
  if (section === 'runs' && name) return { page: 'run', id: name };
  if (section === 'operations') return name ? { page: 'operation', name } : { page: 'operations' };
  const filter = new URLSearchParams(query);
  return { page: 'runs', operation: filter.get('operation') || undefined, status: filter.get('status') || undefined };
}

function decoded(segment: string): string {
  try {
    return decodeURIComponent(segment);
  } catch {
    return segment;
  }
}
