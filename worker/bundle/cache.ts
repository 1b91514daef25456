import { randomUUID } from 'node:crypto';
import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { digestOf } from '../../storage/hash.js';
import { findApp } from '../app/find.js';
import { scratchFolder } from '../process/scratch.js';

interface Header {
  /** A hash of every input to the bundle other than files. */
  key: string;
  stamps: Record<string, string>;
}

/** One file per app: a line of JSON, then the bundle. */
function pathFor(appFolder: string): string | undefined {
  const folder = scratchFolder('bundles-1');
  return folder && join(folder, digestOf(appFolder));
}

export function stampOf(file: string): { text: string; changedMs: number } {
  const stats = statSync(file, { throwIfNoEntry: false });
  if (!stats?.isFile()) return { text: 'none', changedMs: 0 };
  return { text: `${stats.size} ${stats.mtimeMs} ${stats.ctimeMs}`, changedMs: stats.mtimeMs };
}

/** Returns the app's last bundle if none of its files has changed. If a `key` is passed, the key must match too. */
export function lastBundle(appFolder: string, key?: string): string | undefined {
  try {
    const text = readFileSync(pathFor(findApp(appFolder)) ?? '', 'utf8');
    const cut = text.indexOf('\n');
    const header = JSON.parse(text.slice(0, cut)) as Header;
    const fresh =
      (key === undefined || header.key === key) &&
      Object.entries(header.stamps).every(([file, was]) => stampOf(file).text === was);
    return fresh ? text.slice(cut + 1) : undefined;
  } catch {
    return undefined;
  }
}

export function writeCached(appFolder: string, key: string, code: string, files: string[], builtFromMs: number): void {
  const path = pathFor(appFolder);
  const stamps = files.map((file) => [file, stampOf(file)] as const);
  // A file that was saved during the build may be in it in either version.
  if (!path || stamps.some(([, { changedMs }]) => changedMs >= builtFromMs)) return;
  const header: Header = { key, stamps: Object.fromEntries(stamps.map(([file, { text }]) => [file, text])) };
  try {
    const partial = `${path}.${randomUUID()}`;
    writeFileSync(partial, `${JSON.stringify(header)}\n${code}`);
    renameSync(partial, path);
  } catch {
    // The next start builds it again.
  }
}
