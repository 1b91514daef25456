import { existsSync, readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';

/** One of the app's own files, outside `node_modules`. */
export interface SourceFile {
  file: string;
  text: string;
  /** The file's imports, except Node's modules and Outlast's. */
  specifiers: string[];
}

const SPECIFIER =
  /(?:(?:^|;)\s*(?:(?:import|export)\b[\w\s{},*$]*?\bfrom|import)|(?<![\w$.])(?:import|require)\s*\()\s*['"]([^'"\s]+)['"]/gm;
const IGNORED = /(^|\s)\/\/.*$|^\s*\/\*[^]*?\*\/|^\s*(import|export) type\s[^'";=]*from\s*['"].+?['"]/gm;
export const ESM_SYNTAX = /^\s*(import\s*[\w{*'"]|export\s)/m;
const OWN_CODE = /^(?!.*[/\\]node_modules[/\\]).*\.[cm]?[jt]sx?$/;

/**
 * The files, and the app's own files that they import, found without running any. It only scans the text, so it may take
 * a string for an import, and misses a specifier that is computed.
 */
export function* importGraph(files: string[]): Generator<SourceFile> {
  const found = new Set(files);
  for (const file of found) {
    const text = readFileSync(file, 'utf8').replace(IGNORED, '');
    const specifiers = [...text.matchAll(SPECIFIER)]
      .map(([, specifier = '']) => specifier)
      .filter((specifier) => !isBuiltin(specifier) && !/^outlast($|\/)/.test(specifier));
    yield { file, text, specifiers };
    for (const specifier of specifiers) {
      const target = requirePath(specifier, file);
      if (target && OWN_CODE.test(target)) found.add(target);
    }
  }
}

/** The file that `require` would load. It is `undefined` if there is none, and empty for a package that only `import` can load. */
export function requirePath(specifier: string, importer: string): string | undefined {
  try {
    return createRequire(importer).resolve(specifier);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'ERR_PACKAGE_PATH_NOT_EXPORTED' ? '' : undefined;
  }
}

/** Whether Node takes the file for an ES module by its name or its package. */
export function isEsModule(file: string): boolean {
  if (/\.[cm][jt]s$/.test(file)) return /\.m[jt]s$/.test(file);
  for (let folder = dirname(file); ; folder = dirname(folder)) {
    const manifest = join(folder, 'package.json');
    if (existsSync(manifest)) return /"type"\s*:\s*"module"/.test(readFileSync(manifest, 'utf8'));
    if (dirname(folder) === folder) return false;
  }
}
