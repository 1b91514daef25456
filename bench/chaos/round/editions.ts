import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { writeApp } from '../../../test/support/write-app.js';
import type { Edition } from '../app/terms.js';

const CHAOS = join(import.meta.dirname, '..');

/** Copies the app into `folder` as this edition, and returns the copy's path. */
export function writeEdition(folder: string, edition: Edition): string {
  const root = writeApp(join(folder, `edition-${edition}`), {});
  for (const name of ['app', 'log.ts']) cpSync(join(CHAOS, name), join(root, name), { recursive: true });
  const file = join(root, 'app/edition.ts');
  writeFileSync(file, readFileSync(file, 'utf8').replace('= 1;', `= ${edition};`));
  return join(root, 'app');
}
