import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseTsconfig, type TsConfigResult } from 'get-tsconfig';

const parsed = new Map<string, TsConfigResult>();

/** Finds the nearest tsconfig, as the compiler and editors do. */
export function tsconfigOf(folder: string): string | undefined {
  const found = ['tsconfig.json', 'jsconfig.json'].map((name) => join(folder, name)).find((path) => existsSync(path));
  return found ?? (dirname(folder) === folder ? undefined : tsconfigOf(dirname(folder)));
}

/** Reads a tsconfig with everything that it extends. Each file is read once per process. */
export function readTsconfig(path: string): TsConfigResult {
  const tsconfig = parsed.get(path) ?? { path, config: parseTsconfig(path) };
  parsed.set(path, tsconfig);
  return tsconfig;
}
