import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';

/** Writes an app outside the checkout, with Outlast and zod installed. Writing it again replaces the files given. */
export function writeApp(folder: string, files: Record<string, string | Buffer>) {
  const isNew = mkdirSync(join(folder, 'node_modules'), { recursive: true }) !== undefined;
  for (const [name, content] of Object.entries(isNew ? { 'package.json': '{ "type": "module" }', ...files } : files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  if (isNew) {
    symlinkSync(resolve('.'), join(folder, 'node_modules/outlast'));
    for (const name of ['zod', '@temporalio']) {
      symlinkSync(resolve('node_modules', name), join(folder, 'node_modules', name));
    }
  }
  return folder;
}
