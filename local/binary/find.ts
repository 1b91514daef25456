import { execFile } from 'node:child_process';
import { access, constants } from 'node:fs/promises';
import { homedir } from 'node:os';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import { download, INSTALL_FIX } from './download.js';
import { CLI_VERSION, HASHES, RELEASE_URL } from './release.js';
import type { FetchProgress } from './sources.js';

export interface FindOptions {
  /** Called only while the binary is being fetched. */
  onProgress?: (progress: FetchProgress) => void;
  /** @default process.env */
  env?: NodeJS.ProcessEnv;
  /** The folder that holds `v<version>/temporal_cli_….tar.gz`. @default Temporal's own releases */
  releaseUrl?: string;
  /** @internal */
  platform?: string;
  /** @internal */
  sha256?: string;
}

export interface Binary {
  path: string;
  version: string;
}

/** The path of the Temporal CLI: `TEMPORAL_CLI`, the user's cache, our version on `PATH`, or else a download. */
export async function findTemporal(options?: FindOptions): Promise<string> {
  return (await findBinary(options)).path;
}

export async function findBinary(options: FindOptions = {}): Promise<Binary> {
  const { env = process.env, platform = process.platform, onProgress = () => {} } = options;
  const named = env.TEMPORAL_CLI?.trim();
  if (named) return namedBinary(named, env);

  const cached = resolve(cacheFolder(env, platform), 'outlast', `temporal-${CLI_VERSION}`);
  if (await isExecutable(cached)) return { path: cached, version: CLI_VERSION };

  for (const path of onPath('temporal', env)) {
    if ((await versionOf(path)) === CLI_VERSION) return { path, version: CLI_VERSION };
  }

  const { arch } = process;
  const sha256 = options.sha256 ?? HASHES[`${platform}-${arch}`];
  if (!sha256) {
    throw new OutlastError('temporal_not_found', `Outlast cannot fetch Temporal for ${platform} on ${arch}.`, {
      fix: `On this platform, ${INSTALL_FIX}.`,
    });
  }
  await download(cached, sha256, { env, platform, arch, onProgress, releaseUrl: options.releaseUrl ?? RELEASE_URL });
  return { path: cached, version: CLI_VERSION };
}

/**
 * The user chose this binary, so any version is accepted. A bad binary is an error, and the search does not continue.
 */
async function namedBinary(name: string, env: NodeJS.ProcessEnv): Promise<Binary> {
  for (const path of /[\\/]/.test(name) ? [resolve(name)] : [...onPath(name, env), resolve(name)]) {
    const version = await versionOf(path);
    if (version) return { path, version };
  }
  throw new OutlastError('temporal_not_found', `TEMPORAL_CLI is ${show(name)}, which does not run as a Temporal CLI.`, {
    fix: 'Set it to the path of the `temporal` binary, or unset it to have Outlast fetch one.',
  });
}

function cacheFolder(env: NodeJS.ProcessEnv, platform: string): string {
  if (env.XDG_CACHE_HOME && isAbsolute(env.XDG_CACHE_HOME)) return env.XDG_CACHE_HOME;
  return join(env.HOME || homedir(), platform === 'darwin' ? 'Library/Caches' : '.cache');
}

function onPath(name: string, env: NodeJS.ProcessEnv): string[] {
  const file = process.platform === 'win32' ? name.replace(/(\.exe)?$/i, '.exe') : name;
  return (env.PATH ?? '')
    .split(delimiter)
    .filter(Boolean)
    .map((folder) => resolve(folder, file));
}

function isExecutable(path: string): Promise<boolean> {
  return access(path, constants.X_OK).then(
    () => true,
    () => false,
  );
}

async function versionOf(path: string): Promise<string | undefined> {
  if (!(await isExecutable(path))) return undefined;
  try {
    const { stdout } = await promisify(execFile)(path, ['--version'], { timeout: 30_000 });
    return /^temporal version (\S+)/.exec(stdout)?.[1];
  } catch {
    return undefined;
  }
}
