/**
 * Temporal's client is CommonJS, and requires Node's own modules. When esbuild bundles it as an ES module, it replaces
 * `require` with a function that throws unless there is a global one. This file supplies it, in such a bundle only, and
 * must be imported before the client.
 */
import { createRequire } from 'node:module';

if (typeof require === 'function') {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports -- it finds out whether `require` works
    require('node:os');
  } catch {
    globalThis.require ??= createRequire(import.meta.url);
  }
}
