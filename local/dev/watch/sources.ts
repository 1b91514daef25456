import { isAbsolute, relative, resolve } from 'node:path';
import { appFiles, findApp } from '../../../worker/app/find.js';
import { watchFiles } from './files.js';
import { importableFiles, packageOf, settingsFiles } from './project.js';

export interface SourceWatcher {
  /** A new version of the app has begun to load. */
  loading(): void;
  imported(file: string): void;
  /** It has loaded, so what only earlier versions imported is watched no longer. */
  loaded(): void;
  failed(appError: Error): void;
  close(): void;
}

interface SourceOptions {
  app: string;
  envFiles(): string[];
  /** Folders that runs write to, which must not trigger a reload. */
  ignore: string[];
  /** Gets the first path of a burst of changes, relative to the app. */
  onChange(path: string): void;
}

/** Watches what decides how the app loads, and nothing else: its files, what they import, and their settings. */
export function watchSources({ app, envFiles, ignore, onChange }: SourceOptions): SourceWatcher {
  let imports = new Set<string>();
  let earlierImports = new Set<string>();
  let own: string[] = [];
  let loadingSinceMs = Infinity;
  /** After an import was not found: the packages in which a new file could satisfy it, and the files that they had. */
  let search: { folders: string[]; seen: Set<string> } | undefined;
  let created: string[] = [];

  function list(): string[] {
    try {
      const folder = findApp(app);
      own = [...appFiles(folder), ...settingsFiles(folder), ...envFiles()];
    } catch {
      // A folder was deleted while it was being listed. The next comparison sees the result.
    }
    const { folders = [], seen } = search ?? {};
    created = folders.flatMap((folder) => importableFiles(folder, ignore)).filter((file) => !seen?.has(file));
    return [...own, ...imports, ...earlierImports, ...created];
  }

  const watcher = watchFiles({
    list,
    // An import is reported only after it was read, and the file may have been saved in between.
    isNew: (path, changedMs) => own.includes(path) || created.includes(path) || changedMs > loadingSinceMs,
    onChange: (path) => onChange(relative(findApp(app), path)),
  });

  function imported(file: string): void {
    if (imports.has(file)) return;
    imports.add(file);
    const folder = packageOf(file);
    if (folder) imports.add(resolve(folder, 'package.json'));
    watcher.check();
  }

  return {
    imported,
    loading() {
      earlierImports = new Set([...earlierImports, ...imports]);
      imports = new Set();
      search = undefined;
      loadingSinceMs = Date.now();
    },
    loaded() {
      earlierImports = new Set();
      loadingSinceMs = Infinity;
    },
    failed({ message }) {
      // The child may have ended before it could report the last file that it read.
      const blamed = /^(.+?\.\w+)(:\d+)?: /.exec(message)?.[1];
      if (blamed) imported(resolve(findApp(app), blamed));
      const missing = /Cannot find (?:module|package) '(.*?)'/.exec(message)?.[1];
      if (missing === undefined) return;
      // Such as the build output of another package in the workspace.
      if (isAbsolute(missing)) imported(missing);
      const folders = [...new Set([resolve(app, 'any'), ...imports].map((file) => packageOf(file) ?? app))];
      search = { folders, seen: new Set(folders.flatMap((folder) => importableFiles(folder, ignore, loadingSinceMs))) };
    },
    close: watcher.close,
  };
}
