import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { definitionOf } from '../../contract/definition.js';

let registered: Promise<void> | undefined;
let importListener: ((url: string) => void) | undefined;

/** Tells of each ES module that is imported from here on. Call it before the first app is loaded. */
export function onImport(listener: (url: string) => void): void {
  importListener = listener;
}

/** The nearest, as the compiler and editors find it. */
export function tsconfigOf(folder: string): string | undefined {
  const found = ['tsconfig.json', 'jsconfig.json'].map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : tsconfigOf(dirname(folder)));
}

/** Lets Node load TypeScript. It holds for the whole process, so the first app's tsconfig is the one in force. */
async function registerTypeScript(folder: string): Promise<void> {
  const tsconfig = tsconfigOf(folder);
  // The CommonJS hook takes its tsconfig from nowhere else.
  if (tsconfig) process.env.TSX_TSCONFIG_PATH = tsconfig;
  const [esm, cjs] = await Promise.all([import('tsx/esm/api'), import('tsx/cjs/api')]);
  esm.register({ tsconfig: tsconfig ?? false, onImport: importListener });
  cjs.register();
  delete process.env.TSX_TSCONFIG_PATH;
}

/** What a file of the app exports, be it TypeScript or JavaScript, ESM or CommonJS. */
export async function importExports(folder: string, file: string): Promise<Record<string, unknown>> {
  await (registered ??= registerTypeScript(folder));
  const namespace = (await import(pathToFileURL(file).href)) as Record<string, unknown>;
  const { default: whole, ...named } = namespace;
  delete named['module.exports'];
  // Node finds only some of a CommonJS file's exports by name. All of them are members of its default export.
  return typeof whole === 'object' && whole !== null && !definitionOf(whole)
    ? { ...whole, ...named }
    : { ...namespace };
}
