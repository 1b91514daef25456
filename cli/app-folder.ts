import { existsSync, realpathSync, statSync } from 'node:fs';
import { resolve } from 'node:path';
import { OutlastError } from '../contract/errors.js';

/** The real path of the folder that a command's `[app]` names. */
export function appFolder(path: string): string {
  const exists = existsSync(path);
  if (exists && statSync(path).isDirectory()) return realpathSync(path);
  throw new OutlastError('invalid_app', `${resolve(path)} ${exists ? 'is not a folder' : 'does not exist'}.`, {
    fix: "Name the app's folder: the one that holds activities/.",
  });
}
