import { existsSync, readdirSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The folders of an app whose files are loaded. */
const APP_PARTS = ['activities', 'workflows'];
export const SOURCE = /\.[cm]?[jt]sx?$/;
const NOT_APP_CODE = /^\.|^node_modules$|^__\w+__$|\.(test|spec|d)\.[cm]?[jt]sx?$/;

/**
 * The real path of the app in a project: the folder itself if it has `activities/` or `workflows/`, else its `src/` if
 * that has. With neither it is the folder itself, and `loadApp` says what is missing.
 */
export function findApp(project: string): string {
  const folder = [project, join(project, 'src')].find(holdsApp) ?? project;
  return existsSync(folder) ? realpathSync(folder) : resolve(folder);
}

/** The files that `loadApp` imports from an app's folder. */
export function appFiles(folder: string): string[] {
  return APP_PARTS.flatMap((part) => sourcesUnder(join(folder, part)));
}

export function sourcesUnder(folder: string): string[] {
  if (!existsSync(folder)) return [];
  return readdirSync(folder, { withFileTypes: true })
    .filter(({ name }) => !NOT_APP_CODE.test(name))
    .flatMap((entry) => (entry.isDirectory() ? sourcesUnder(join(folder, entry.name)) : [join(folder, entry.name)]))
    .filter((file) => SOURCE.test(file))
    .sort();
}

function holdsApp(folder: string): boolean {
  return APP_PARTS.map((part) => join(folder, part)).some((path) => existsSync(path) && statSync(path).isDirectory());
}
