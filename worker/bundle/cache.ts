import { randomUUID } from 'node:crypto';
import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestOf } from '../../storage/hash.js';
import { findApp } from '../app/find.js';
import { isBuild } from '../build/format.js';
import { openBuild, readBundle } from '../build/read.js';
import { scratchFolder } from '../process/scratch.js';
import type { Bundle } from './format.js';

export type { Bundle };

interface Header extends Omit<Bundle, 'code' | 'stored'> {
  /** A hash of every input to the bundle other than files. */
  key: string;
  stamps: Record<string, string>;
  storedLength: number;
}

/** One file per app: a line of JSON, the stored code, then the script. */
function pathFor(appFolder: string): string | undefined {
  const folder = scratchFolder('bundles-3');
  return folder && join(folder, digestOf(appFolder));
}

export function stampOf(file: string): { text: string; changedMs: number } {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return { text: 'none', changedMs: 0 };
  return { text: `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`, changedMs: stats.mtimeMs };
}

/** Returns a build's bundle, or the app's last one if none of its files has changed. If a `key` is passed, the key must match too. */
export function lastBundle(appFolder: string, key?: string): Bundle | undefined {
  try {
    if (isBuild(appFolder)) return readBundle(openBuild(appFolder));
    const text = readFileSync(pathFor(findApp(appFolder)) ?? '', 'utf8');
    const start = text.indexOf('\n') + 1;
    const { key: builtKey, stamps, storedLength, ...rest } = JSON.parse(text.slice(0, start)) as Header;
    const end = start + storedLength;
    const fresh =
      (key === undefined || builtKey === key) &&
      Object.entries(stamps).every(([file, was]) => stampOf(file).text === was);
    return fresh ? { ...rest, stored: text.slice(start, end), code: text.slice(end) } : undefined;
  } catch {
    return undefined;
  }
}

export function writeCached(
  appFolder: string,
  key: string,
  { code, stored, ...rest }: Bundle,
  files: string[],
  builtFromMs: number,
): void {
  const path = pathFor(appFolder);
  const stamps = files.map((file) => [file, stampOf(file)] as const);
  // A file that was saved during the build may be in it in either version.
  if (!path || stamps.some(([, { changedMs }]) => changedMs >= builtFromMs)) return;
  const header: Header = {
    ...rest,
    key,
    storedLength: stored.length,
    stamps: Object.fromEntries(stamps.map(([file, { text }]) => [file, text])),
  };
  try {
    const partial = `${path}.${randomUUID()}`;
    writeFileSync(partial, `${JSON.stringify(header)}\n${stored}${code}`);
    renameSync(partial, path);
  } catch {
    // The next start builds it again.
  }
}
