import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';

/** The folders of an app whose files are loaded. */
export const APP_PARTS = ['activities', 'workflows'];

/**
 * The real path of the app in a project: the folder itself if it has `activities/` or `workflows/`, else its `src/` if
 * that has. With neither it is the folder itself, and `loadApp` says what is missing.
 */
export function findApp(project: string): string {
  const folder = [project, join(project, 'src')].find(holdsApp) ?? project;
  return existsSync(folder) ? realpathSync(folder) : resolve(folder);
}

function holdsApp(folder: string): boolean {
  return APP_PARTS.map((part) => join(folder, part)).some((path) => existsSync(path) && statSync(path).isDirectory());
}
