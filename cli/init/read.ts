/** Helpers that inspect a project. They treat a missing or unreadable file as empty, and never throw. */
import { type Dirent, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

export function textOf(path: string): string {
  return orElse('', () => readFileSync(path, 'utf8').replace(/^\ufeff/, ''));
}

export function entriesOf(folder: string): Dirent[] {
  return orElse([], () => readdirSync(folder, { withFileTypes: true }));
}

/** One field of the folder's package.json. */
export function packageField(folder: string, field: string): unknown {
  return orElse(undefined, () => JSON.parse(textOf(join(folder, 'package.json')))[field]);
}

/** The folder, and then each one above it. */
export function upFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...upFrom(dirname(folder))];
}

export function installedVersion(folder: string, name: string): string | undefined {
  const versions = upFrom(folder).map((each) => packageField(join(each, 'node_modules', name), 'version'));
  return versions.find((version) => typeof version === 'string');
}

function orElse<T>(fallback: T, read: () => T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}
