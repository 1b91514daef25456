/** What `outlast build` writes. Every path in a build is relative, so it can be moved together with its project. */
import { existsSync } from 'node:fs';
import { join, resolve, sep } from 'node:path';
import type { Bundle } from '../bundle/format.js';

export const DEFAULT_FOLDER = join('.outlast', 'build');
export const MANIFEST = 'outlast-build.json';
export const PARTS = { modules: 'outlast-modules.json', code: 'workflows.txt', stored: 'stored-code.txt' } as const;

export type Part = keyof typeof PARTS;
export type Format = 'module' | 'commonjs';

/** One of the app's own files, as Node is to load it. */
export interface CompiledModule {
  isEsModule: boolean;
  /** The JavaScript for each way in which the file is loaded. There is none if Node can load the file as it is. */
  code: Partial<Record<Format, string>>;
  /** The file that each specifier means. Node finds the rest, which are installed packages. */
  import: Record<string, string>;
  require: Record<string, string>;
}

/** By the path from the app's folder. */
export type CompiledModules = Record<string, CompiledModule>;

/** Digests of the files that a build was made from. */
export interface Inputs {
  /** The files under `activities/` and `workflows/`. */
  entries: string[];
  /** By the path from the app's folder. */
  sources: Record<string, string>;
  /** As `sources`, but they need not be deployed. */
  settings: Record<string, string>;
  /** The version of each package that is in the workflow bundle. */
  packages: Record<string, string>;
  /** Outlast's own files in that bundle, by the path from its package. */
  runtime: Record<string, string>;
}

export interface Manifest {
  v: 1;
  outlast: string;
  sdk: string;
  /** The path from the build to the app's folder. */
  app: string;
  /** Where that folder was, which the workflow bundle's source map refers to. */
  builtIn: string;
  inputs: Inputs;
  /** A digest of each step, task and operation as the workflow bundle has it, by its name. */
  definitions: Record<string, string>;
  /** The entry points of Outlast and of zod that the app's ES modules import. */
  preload: string[];
  bundle: Omit<Bundle, 'code' | 'stored'>;
  digests: Record<Part, string>;
}

/** A build on disk. */
export interface Build {
  folder: string;
  appFolder: string;
  manifest: Manifest;
}

/** Whether the path is meant as a build, even if it is missing or damaged. */
export function isBuild(path: string): boolean {
  const hasPart = [MANIFEST, PARTS.modules].some((name) => existsSync(join(path, name)));
  return hasPart || resolve(path).endsWith(sep + DEFAULT_FOLDER);
}
