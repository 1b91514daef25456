import { fileURLToPath } from 'node:url';
import { OutlastError } from '../../../contract/errors/outlast-error.js';
import { onImport } from '../../../worker/app/import.js';
import { type App, loadAppWithHooks } from '../../../worker/app/load.js';
import type { ParentMessage, ChildMessage } from './messages.js';

export function report(message: ChildMessage): Promise<void> {
  return new Promise((resolve) => process.send?.(message, () => resolve()));
}

export function ordered(order: ParentMessage): Promise<void> {
  return new Promise((resolve) => process.on('message', (message) => message === order && resolve()));
}

/** The main function of a child of `dev`. It loads the app at once, and calls `work` when `dev` sends `go`. */
export async function runChild(work: (app: App, stopRequested: Promise<void>) => Promise<void>): Promise<never> {
  const [go, stop] = [ordered('go'), ordered('stop')];
  const terminated = new Promise<void>((resolve) => process.once('SIGTERM', () => resolve()));
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  try {
    const app = await loadAndReportFiles(process.argv[2] ?? '.');
    await go;
    await work(app, Promise.race([stop, terminated]));
  } catch (error) {
    if (!(error instanceof OutlastError)) throw error;
    await report({ type: 'mistake', error: error.toJSON() });
  }
  process.exit();
}

function loadAndReportFiles(folder: string): Promise<App> {
  const ours = fileURLToPath(new URL('../../../', import.meta.url));
  const imported = (file: string): void => {
    if (!file.startsWith(ours) && !/[/\\]node_modules[/\\]/.test(file)) void report({ type: 'imported', file });
  };
  onImport((url) => url.startsWith('file:') && imported(fileURLToPath(url)));
  return loadAppWithHooks(folder);
}
