import { fileURLToPath } from 'node:url';
import { onImport } from '../../../worker/app/import.js';
import { type App, loadAppWithHooks } from '../../../worker/app/load.js';
import { ordered, report, runSupervised } from '../../supervisor/parent.js';

/** The main function of a child of `dev`. It loads the app at once, and calls `work` when `dev` sends `go`. */
export function runChild(work: (app: App, stopRequested: Promise<void>) => Promise<void>): Promise<never> {
  const go = ordered('go');
  return runSupervised(async (stopRequested) => {
    const app = await loadAndReportFiles(process.argv[2] ?? '.');
    await go;
    await work(app, stopRequested);
  });
}

function loadAndReportFiles(folder: string): Promise<App> {
  const ours = fileURLToPath(new URL('../../../', import.meta.url));
  const imported = (file: string): void => {
    if (!file.startsWith(ours) && !/[/\\]node_modules[/\\]/.test(file)) void report({ type: 'imported', file });
  };
  onImport((url) => url.startsWith('file:') && imported(fileURLToPath(url)));
  return loadAppWithHooks(folder);
}
