import { fileURLToPath } from 'node:url';

export const EMPTY_MODULE = fileURLToPath(new URL('./empty.cjs', import.meta.url));

/** The prefix of an import that may name only types, in which case there is no module to find. */
export const MAYBE_TYPES = 'outlast-types:';

/** A worker is a server. As in Next.js, the package need not be installed. */
export const SERVER_ONLY = 'server-only';

/**
 * Stands in for a CommonJS file that an ES module imports. `require` runs the file, so that it runs once however it is
 * imported. Its `code` is only there for Node to find the names of its exports in.
 */
export function requiredSource(file: string, code: string): string {
  const path = JSON.stringify(file);
  return `module.exports = require('node:module').createRequire(${path})(${path}); return; ${code}`;
}
