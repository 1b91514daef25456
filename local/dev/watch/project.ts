// Finds the files around an app that affect how it loads, although it does not import them.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { tsconfigOf } from '../../../worker/app/tsconfig.js';

const SETTINGS = ['package.json', 'tsconfig.json', 'jsconfig.json'];
const IMPORTABLE = /\.([cm]?[jt]sx?|json)$/;

/** The nearest folder above the file that has a package.json. */
export function packageOf(path: string): string | undefined {
  const folder = dirname(path);
  if (existsSync(join(folder, 'package.json'))) return folder;
  return folder === path ? undefined : packageOf(folder);
}

/**
 * The settings files of the app's folder and its package, whether or not they exist, and the tsconfig files in effect.
 */
export function settingsFiles(app: string): string[] {
  const folders = [app, packageOf(join(app, 'package.json')) ?? app];
  const tsconfigs = new Set([tsconfigOf(app) ?? []].flat());
  for (const tsconfig of tsconfigs) for (const base of basesOf(tsconfig)) tsconfigs.add(base);
  return [...folders.flatMap((folder) => SETTINGS.map((name) => join(folder, name))), ...tsconfigs];
}

/** The files that a tsconfig extends by a relative path. It may hold comments, or be half edited, so it is not parsed. */
function basesOf(tsconfig: string): string[] {
  if (!existsSync(tsconfig)) return [];
  const value = /"extends"\s*:\s*("[^"]*"|\[[^\]]*\])/.exec(readFileSync(tsconfig, 'utf8'))?.[1] ?? '';
  return [...value.matchAll(/"(\.[^"]*?)(?:\.json)?"/g)].map(([, path]) => resolve(dirname(tsconfig), `${path}.json`));
}

/** Code and JSON under a folder, outside hidden folders and node_modules. `beforeMs` leaves out those made since. */
export function importableFiles(folder: string, ignore: string[], beforeMs?: number): string[] {
  try {
    return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
      const path = join(folder, entry.name);
      if (/^\.|^node_modules$/.test(entry.name) || ignore.includes(path)) return [];
      if (entry.isDirectory()) return importableFiles(path, ignore, beforeMs);
      return IMPORTABLE.test(path) && (beforeMs === undefined || statSync(path).ctimeMs < beforeMs) ? [path] : [];
    });
  } catch {
    return [];
  }
}
