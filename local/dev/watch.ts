import { once } from 'node:events';
import { relative, sep } from 'node:path';
import { watch } from 'chokidar';

export interface SourceWatcher {
  /** Also watches a file that the app has imported: JSON, or code outside its folder. */
  add(file: string): void;
  close(): Promise<void>;
}

interface WatchOptions {
  app: string;
  /** Folders that are written to as runs go on. */
  ignore: string[];
  /** Gets the first path of a burst of changes, relative to the app. */
  onChange(path: string): void;
  onError(error: unknown): void;
}

const CODE = /\.[cm]?[jt]sx?$/;
const SETTINGS = /^(\.env|package\.json|[jt]sconfig.*\.json)$/;
/** Editors and formatters write a file more than once for one save. */
const SETTLE_MS = 80;

/** Resolves once no change can be missed. Only source counts, so a step may write its output into the app's folder. */
export async function watchSources({ app, ignore, onChange, onError }: WatchOptions): Promise<SourceWatcher> {
  const written = ignore.filter((folder) => !isWithin(folder, app));
  function isSkipped(path: string, isFile: boolean): boolean {
    const short = relative(app, path);
    if (SETTINGS.test(short)) return false;
    if (short.split(sep).some((name) => /^\.|^node_modules$/.test(name))) return true;
    return written.some((folder) => isWithin(folder, path)) || (isFile && !CODE.test(path));
  }

  let first: string | undefined;
  let settling: NodeJS.Timeout | undefined;
  function changed(event: string, path: string): void {
    if (event.endsWith('Dir')) return;
    first ??= relative(app, path);
    clearTimeout(settling);
    settling = setTimeout(() => {
      onChange(first ?? path);
      first = undefined;
    }, SETTLE_MS);
  }

  const options = { ignoreInitial: true, ignorePermissionErrors: true };
  const folder = watch(app, { ...options, ignored: (path, stats) => isSkipped(path, stats?.isFile() ?? false) });
  const imports = watch([], options);
  folder.on('all', (event, path) => !isSkipped(path, true) && changed(event, path)).on('error', onError);
  imports.on('all', changed).on('error', onError);
  await once(folder, 'ready').catch(() => {});

  return {
    add: (file) => void (isSkipped(file, true) && imports.add(file)),
    async close() {
      clearTimeout(settling);
      await Promise.all([folder.close(), imports.close()]);
    },
  };
}

function isWithin(folder: string, path: string): boolean {
  return `${path}${sep}`.startsWith(folder.endsWith(sep) ? folder : `${folder}${sep}`);
}
