/** Decides where a new app installs Outlast from. It is never the registry, where `outlast` is a different project. */
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { runPackageManager } from './package-manager.js';

export const PACKAGE = fileURLToPath(new URL('../../../', import.meta.url));

export function ownManifest(): { version: string; files: string[]; dependencies: { protobufjs: string } } {
  return JSON.parse(readFileSync(join(PACKAGE, 'package.json'), 'utf8'));
}

/** The folder of the copy of Outlast that a project resolves, if it has one. */
export function installedCopy(folder: string): string | undefined {
  try {
    return dirname(createRequire(join(folder, 'package.json')).resolve('outlast/package.json'));
  } catch {
    return undefined;
  }
}

export function sourceOf(from: string): string {
  if (existsSync(from)) return `file:${resolve(from)}`;
  if (/^(git[+@:]|https?:|file:|github:|gitlab:|bitbucket:)/.test(from)) return from;
  throw new OutlastError('invalid_option', `--from ${from} is neither a git URL nor a tarball.`, {
    fix: "Give one such as git+https://example.com/outlast.git, or leave it out to use this command's own copy.",
  });
}

/**
 * Packs a copy that has no scripts. npm 10 runs `prepare` even under --ignore-scripts, and an installed package has
 * nothing to build from.
 */
export function packOurselves(folder: string): string {
  const manifest = ownManifest();
  const name = `outlast-${manifest.version}.tgz`;
  const tarball = join(folder, 'vendor', name);
  if (!existsSync(tarball)) {
    const copy = mkdtempSync(join(tmpdir(), 'outlast-pack-'));
    try {
      for (const entry of [...manifest.files, 'README.md', 'LICENSE']) {
        if (!entry.startsWith('!')) cpSync(join(PACKAGE, entry), join(copy, entry), { recursive: true });
      }
      writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: undefined }, null, 2));
      runPackageManager('npm', 'pack', copy);
      cpSync(join(copy, name), tarball);
    } finally {
      rmSync(copy, { recursive: true, force: true });
    }
  }
  return `file:vendor/${name}`;
}
