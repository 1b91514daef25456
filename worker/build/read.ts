import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, join, relative, resolve } from 'node:path';
import { messageOf } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { sha256 } from '../../storage/hash.js';
import type { Bundle } from '../bundle/format.js';
import { type Build, type CompiledModules, MANIFEST, type Manifest, type Part, PARTS } from './format.js';

const BUILD_AGAIN = 'Run `outlast build` again, with the Outlast that is installed here.';

export function buildError(folder: string, what: string, fix = BUILD_AGAIN): OutlastError {
  return new OutlastError('invalid_build', `The build in ${folder} ${what}.`, { fix });
}

export function installedVersions(): Pick<Manifest, 'outlast' | 'sdk'> {
  // The SDK is pinned, and checks for itself that a bundle is of its version.
  const { version, dependencies } = createRequire(import.meta.url)('../../../package.json') as {
    version: string;
    dependencies: Record<string, string>;
  };
  return { outlast: version, sdk: String(dependencies['@temporalio/worker']) };
}

/** Throws `invalid_build` unless this Outlast can run the build. It does not compare the build with its source. */
export function openBuild(path: string): Build {
  if (!existsSync(join(path, MANIFEST))) {
    const why = existsSync(path) ? `it has no ${MANIFEST}` : 'it does not exist';
    throw new OutlastError('invalid_build', `${resolve(path)} is not a build: ${why}.`, {
      fix: 'Run `outlast build` first, and name the folder that it prints.',
    });
  }
  const folder = realpathSync(path);
  const text = readText(folder, MANIFEST);
  let manifest: Manifest;
  try {
    manifest = { ...JSON.parse(text) } as Manifest;
  } catch {
    throw buildError(folder, `is damaged: ${MANIFEST} is not JSON`);
  }
  const { outlast, sdk } = installedVersions();
  if (typeof manifest.outlast === 'string' && (manifest.v !== 1 || manifest.outlast !== outlast))
    throw buildError(folder, `was made by Outlast ${manifest.outlast}, and this is Outlast ${outlast}`);
  if (typeof manifest.sdk === 'string' && manifest.sdk !== sdk)
    throw buildError(folder, `was made for Temporal's SDK ${manifest.sdk}, and this Outlast uses ${sdk}`);
  const { checksum, ...rest } = manifest as Manifest & { checksum?: string };
  if (checksum !== sha256(JSON.stringify(rest))) throw buildError(folder, `is damaged: ${MANIFEST} has been changed`);
  return { folder, appFolder: resolve(folder, manifest.app), manifest };
}

export function readModules(build: Build): CompiledModules {
  return JSON.parse(readPart(build, 'modules')) as CompiledModules;
}

/** A worker asks twice as it starts. */
const bundles = new Map<string, WeakRef<Bundle>>();

export function readBundle(build: Build): Bundle {
  const key = JSON.stringify([build.appFolder, build.manifest.digests]);
  const bundle = bundles.get(key)?.deref() ?? bundleOf(build);
  bundles.set(key, new WeakRef(bundle));
  return bundle;
}

function bundleOf(build: Build): Bundle {
  const { bundle, builtIn } = build.manifest;
  const code = readPart(build, 'code');
  return {
    ...bundle,
    code: builtIn === build.appFolder ? code : withSourcesMoved(code, builtIn, build.appFolder),
    stored: readPart(build, 'stored'),
  };
}

/** Makes an operation's stack trace name the files where they are now. */
function withSourcesMoved(code: string, from: string, to: string): string {
  const start = code.lastIndexOf('base64,') + 'base64,'.length;
  const map = JSON.parse(Buffer.from(code.slice(start), 'base64').toString()) as { sources: string[] };
  map.sources = map.sources.map((source) => (isAbsolute(source) ? resolve(to, relative(from, source)) : source));
  return code.slice(0, start) + Buffer.from(JSON.stringify(map)).toString('base64');
}

function readPart({ folder, manifest }: Build, part: Part): string {
  const text = readText(folder, PARTS[part]);
  if (sha256(text) !== manifest.digests[part]) throw buildError(folder, `is damaged: ${PARTS[part]} has been changed`);
  return text;
}

function readText(folder: string, name: string): string {
  try {
    return readFileSync(join(folder, name), 'utf8');
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') throw buildError(folder, `is damaged: ${name} is missing`);
    throw buildError(folder, `cannot be read: ${messageOf(error)}`, 'Let this user read it.');
  }
}
