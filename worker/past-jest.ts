import vm from 'node:vm';

/** Whether jest has loaded this module. Its loader ignores Node's hooks, and has no `import()` without a flag. */
export const isUnderJest = 'jest' in import.meta;

/** Has Node itself import a module, though jest loaded the caller. The module sees Node's globals, not the test's. */
export function importPastJest<Exports>(url: URL): Promise<Exports> {
  const options = { importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
  const script = new vm.Script('(url) => import(url)', options);
  return (script.runInThisContext() as (url: string) => Promise<Exports>)(url.href);
}
