import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { OutlastError } from '../contract/errors/outlast-error.js';
import { findApp } from '../worker/app/find.js';
import { isBuild } from '../worker/build/format.js';
import { openBuild } from '../worker/build/read.js';

/** The real path of what a command's `[app]` names: a build, or else as `sourceFolder`. */
export function appFolder(path: string): string {
  return isBuild(path) ? openBuild(path).folder : sourceFolder(path);
}

/** The real path of the app's source: that folder, or its `src/`. */
export function sourceFolder(path: string): string {
  if (isBuild(path)) {
    throw new OutlastError('invalid_app', `${resolve(path)} is for a build, and this command needs the app's source.`, {
      fix: "Name the app's folder: the one that holds activities/ or src/activities/.",
    });
  }
  const exists = existsSync(path);
  if (exists && statSync(path).isDirectory()) return findApp(path);
  throw new OutlastError('invalid_app', `${resolve(path)} ${exists ? 'is not a folder' : 'does not exist'}.`, {
    fix: "Name the app's folder: the one that holds activities/ or src/activities/.",
  });
}

/** The folder above `src/`. For any other app it is the nearest folder with a package.json, or else the app's own. */
export function projectRoot(app: string): string {
  if (basename(app) === 'src') return dirname(app);
  for (let folder = app; dirname(folder) !== folder; folder = dirname(folder)) {
    if (existsSync(join(folder, 'package.json'))) return folder;
  }
  return app;
}
