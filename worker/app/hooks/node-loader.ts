/** The parts of Node's CommonJS loader that every hook for it relies on, though Node does not document them. */
export interface CommonJsLoader {
  _resolveFilename(request: string, ...rest: unknown[]): string;
}

export interface Compilable {
  _compile(code: string, file: string): unknown;
}

/** For each major version of Node before 26, the first in which tsx uses synchronous hooks. */
const SYNCHRONOUS_SINCE: Record<string, string> = { 22: '22.22.3', 24: '24.11.1', 25: '25.1.0' };

/** Synchronous hooks come before the others, so ours must be of the same kind as tsx's to come before those. */
export function hasSynchronousHooks(): boolean {
  const { node } = process.versions;
  return node.localeCompare(SYNCHRONOUS_SINCE[parseInt(node)] ?? '26', 'en', { numeric: true }) >= 0;
}
