import vm from 'node:vm';
import { type App, loadApp } from '../../worker/app/load.js';

/** Jest loads modules by its own rules, which may not know the app's TypeScript. So under jest, Node itself loads the app. */
export async function loadAppNatively(folder: string): Promise<App> {
  if (!('jest' in import.meta)) return loadApp(folder);
  const options = { importModuleDynamically: vm.constants.USE_MAIN_CONTEXT_DEFAULT_LOADER };
  const nativeImport = new vm.Script('(url) => import(url)', options).runInThisContext() as (
    url: string,
  ) => Promise<{ loadApp: typeof loadApp }>;
  return (await nativeImport(new URL('../../worker/app/load.js', import.meta.url).href)).loadApp(folder);
}
