import { fileURLToPath } from 'node:url';

export const EMPTY_MODULE = fileURLToPath(new URL('./empty.cjs', import.meta.url));

/** The prefix of an import that may name only types, in which case there is no module to find. */
export const MAYBE_TYPES = 'outlast-types:';

/** A worker is a server. As in Next.js, the package need not be installed. */
export const SERVER_ONLY = 'server-only';
