import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { definitionOf } from '../../contract/definition.js';
import type { CompiledModules } from '../build/format.js';
import { useCompiled } from '../build/hooks.js';
import { isUnderJest } from '../jest/past-jest.js';
import { importGraph, isEsModule, requirePath } from './import-graph.js';

// A shared symbol, since a process may load a second copy of this module.
const REGISTERED = Symbol.for('outlast.moduleHooks');
const shared = globalThis as { [REGISTERED]?: { done: Promise<void>; afterHosts: boolean } };

let importListener: ((url: string) => void) | undefined;

/** Reports each file that is imported or required from here on, perhaps more than once. Call it before the first app is loaded. */
export function onImport(listener: (url: string) => void): void {
  importListener = listener;
}

/** Lets Node load an app's source. It holds for the whole process, so the first app's tsconfig is the one in force. */
export function useHooks(folder: string, files: string[]): Promise<void> {
  const warmUp = (): Promise<void> => warmUpZod(files);
  shared[REGISTERED] ??= {
    afterHosts: currentLoader() === 'host',
    done: import('./hooks/register.js')
      .then(({ registerHooks }) => registerHooks(folder, { onImport: importListener, warmUp }))
      .catch((error: unknown) => {
        delete shared[REGISTERED];
        throw error;
      }),
  };
  return shared[REGISTERED].done;
}

const built = new Set<string>();

/** Lets Node load an app from its build. Under jest, its own loader compiles the source. */
export async function useBuild(folder: string, modules: CompiledModules, preload?: string[]): Promise<void> {
  if (isUnderJest || built.has(folder)) return;
  built.add(folder);
  await useCompiled(folder, modules, preload);
}

/** What compiles an app's files: nothing, Outlast's hooks, or for some at least a loader of the host's. */
export type Loader = 'none' | 'outlast' | 'host';

export function currentLoader(): Loader {
  const hooks = shared[REGISTERED];
  if (hooks) return hooks.afterHosts ? 'host' : 'outlast';
  return isUnderJest || createRequire(import.meta.url).extensions['.ts'] ? 'host' : 'none';
}

/** Once the hooks are registered, each ES module is fetched through another thread, and zod is a hundred modules. */
async function warmUpZod(files: string[]): Promise<void> {
  try {
    for (const { file, text, specifiers } of importGraph(files.filter(isEsModule))) {
      // An app with another copy of zod would not use ours. `outlast` itself does.
      const isOurs = (name: string): boolean => requirePath(name, file) === requirePath(name, import.meta.url);
      const name = specifiers.find((each) => /^zod($|\/)/.test(each) && isOurs(each));
      if (name ?? /from ['"]outlast['"]/.test(text)) return void (await import(name ?? 'zod/v4'));
    }
  } catch {
    // Loading the app reports what is missing.
  }
}

/** Under jest, this module is of the kind that the tests are. A loader such as ts-node's hooks only `require`. */
function onlyRequireLoads(file: string): boolean {
  if (isUnderJest) return typeof module === 'object';
  if (built.size > 0 && !shared[REGISTERED]) return !isEsModule(file);
  return !shared[REGISTERED] && !/\.[cm]?js$/.test(file) && !isEsModule(file);
}

/** What a file of the app exports, be it an ES module or CommonJS. */
export async function importExports(file: string): Promise<Record<string, unknown>> {
  if (onlyRequireLoads(file)) return { ...createRequire(file)(file) };
  const url = pathToFileURL(file).href;
  const namespace = (await import(url)) as Record<string, unknown>;
  const { default: whole, ...named } = namespace;
  delete named['module.exports'];
  // Node detects only some of a CommonJS file's exports by name. All of them are properties of its default export.
  return typeof whole === 'object' && whole !== null && !definitionOf(whole)
    ? { ...whole, ...named }
    : { ...namespace };
}
