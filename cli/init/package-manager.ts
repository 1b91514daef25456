import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Manifest } from './manifest.js';
import { packageField, upFrom } from './read.js';

export type PackageManager = keyof typeof MANAGERS;

/** `outlast` runs the installed command. npm comes last, because a stray package-lock.json is a common accident. */
export const MANAGERS = {
  pnpm: { files: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'], outlast: 'pnpm outlast', flags: ['--no-frozen-lockfile'] },
  yarn: { files: ['yarn.lock', '.yarnrc.yml'], outlast: 'yarn outlast', flags: [] },
  bun: { files: ['bun.lock', 'bun.lockb'], outlast: 'bun run outlast', flags: [] },
  npm: {
    files: ['package-lock.json', 'npm-shrinkwrap.json'],
    outlast: 'npx outlast',
    flags: ['--loglevel=error', '--no-fund'],
  },
};
const NAMES = Object.keys(MANAGERS) as PackageManager[];

/**
 * Returns the package manager that the project names or has a lockfile for, else its workspace's, else the one running
 * this command.
 */
export function packageManagerOf(folder: string, manifest: Manifest | undefined): PackageManager {
  // A folder with no package.json is not part of a workspace.
  const places = upFrom(folder).filter((each) => each === folder || (manifest && isWorkspaceRoot(each)));
  for (const place of places) {
    const found =
      named(packageField(place, 'packageManager')) ??
      NAMES.find((name) => MANAGERS[name].files.some((file) => existsSync(join(place, file))));
    if (found) return found;
  }
  return named(process.env.npm_config_user_agent) ?? 'npm';
}

export function runPackageManager(manager: PackageManager, verb: 'install' | 'pack', cwd: string): void {
  const { status, error } = spawnSync(manager, [verb, ...MANAGERS[manager].flags], {
    cwd,
    // Where CI is set, Yarn would refuse to update its lockfile.
    env: { ...process.env, YARN_ENABLE_IMMUTABLE_INSTALLS: 'false' },
    shell: process.platform === 'win32',
    stdio: ['ignore', verb === 'pack' ? 'ignore' : 2, 2],
  });
  if (status === 0) return;
  const cause = error ? `: ${error.message}` : '';
  throw new OutlastError('install_failed', `\`${manager} ${verb}\` failed in ${cwd}${cause}.`, {
    fix: `${error ? `Put ${manager} on the PATH` : 'Fix what it reports'}, and run this again. The files that are there will be kept.`,
  });
}

/** The root of the workspace that a project is in, which may be the project itself. */
export function workspaceRootOf(folder: string): string | undefined {
  return upFrom(folder).find(isWorkspaceRoot);
}

function isWorkspaceRoot(folder: string): boolean {
  return existsSync(join(folder, 'pnpm-workspace.yaml')) || packageField(folder, 'workspaces') !== undefined;
}

/** Reads the name from text such as `pnpm@10.1.0` or `yarn/1.22.22 npm/? node/v20`. */
function named(text: unknown): PackageManager | undefined {
  return typeof text === 'string' ? NAMES.find((name) => text.split(/[@/]/)[0] === name) : undefined;
}
