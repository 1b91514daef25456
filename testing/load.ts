import { type App, loadAppWithHooks } from '../worker/app/load.js';
import { importPastJest, isUnderJest } from '../worker/jest/past-jest.js';

/** Jest loads modules by its own rules, which may not know the app's TypeScript. So under jest, Node itself loads the app. */
export async function loadAppNatively(folder: string): Promise<App> {
  if (!isUnderJest) return loadAppWithHooks(folder);
  const url = new URL('../worker/app/load.js', import.meta.url);
  return (await importPastJest<{ loadAppWithHooks: typeof loadAppWithHooks }>(url)).loadAppWithHooks(folder);
}
