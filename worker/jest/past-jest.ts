import Module from 'node:module';
import { fileURLToPath } from 'node:url';

/** Whether jest has loaded this module. Its loader ignores Node's hooks, and has no `import()` without a flag. */
export const isUnderJest = 'jest' in import.meta;

/** Has Node itself import a module, though jest loaded the caller. The module sees Node's globals, not the test's. */
export function importPastJest<Exports>(url: URL): Promise<Exports> {
  // Jest replaces `require` and `createRequire`, but not the method of a module that it did not make.
  const path = fileURLToPath(new URL('./native-import.cjs', import.meta.url));
  return (new Module('outlast').require(path) as (url: string) => Promise<Exports>)(url.href);
}
