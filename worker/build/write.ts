import { existsSync, mkdirSync, readdirSync, realpathSync, renameSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { sha256 } from '../../storage/hash.js';
import { shortPath } from '../app/errors.js';
import { type App, loadCompiledApp } from '../app/load.js';
import { tsconfigOf } from '../app/tsconfig.js';
import { compileBundle } from '../bundle/compile-bundle.js';
import { compileApp } from './compile-app.js';
import { isBuild, MANIFEST, type Manifest, PARTS } from './format.js';
import { definitionsOf, inputsOf } from './inputs.js';
import { installedVersions } from './read.js';

/** Builds the app in `appFolder` into `out`. It loads the app from the compiled code, as a worker will. */
export async function writeBuild(
  appFolder: string,
  out: string,
): Promise<{ app: App; version: string; unfollowed: string[] }> {
  if (existsSync(out) && readdirSync(out).length > 0 && !isBuild(out)) {
    throw new OutlastError('invalid_option', `${resolve(out)} holds other files than a build.`, {
      fix: 'Give --out a folder that is new or empty, or that holds an earlier build.',
    });
  }
  const { modules, preload, unfollowed } = await compileApp(appFolder);
  const app = await loadCompiledApp(appFolder, modules, preload);
  const { bundle, files } = await compileBundle(app);

  mkdirSync(out, { recursive: true });
  const { code, stored, ...rest } = bundle;
  const parts = { modules: JSON.stringify(modules), code, stored };
  const compiled = Object.keys(modules).map((path) => resolve(appFolder, path));
  const manifest: Manifest = {
    v: 1,
    ...installedVersions(),
    app: shortPath(realpathSync(out), appFolder),
    builtIn: appFolder,
    inputs: inputsOf(appFolder, compiled, [...files, tsconfigOf(appFolder) ?? appFolder]),
    definitions: definitionsOf(app),
    preload,
    bundle: rest,
    digests: { modules: sha256(parts.modules), code: sha256(code), stored: sha256(stored) },
  };
  for (const part of ['modules', 'code', 'stored'] as const) replace(join(out, PARTS[part]), parts[part]);
  const checksum = sha256(JSON.stringify(manifest));
  replace(join(out, MANIFEST), `${JSON.stringify({ ...manifest, checksum }, null, 2)}\n`);
  return { app, version: bundle.version, unfollowed };
}

function replace(file: string, text: string): void {
  writeFileSync(`${file}.partial`, text);
  renameSync(`${file}.partial`, file);
}
