/** Lets Node load an app from its build, with no compiler. */
import Module, { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { type CommonJsLoader, type Compilable, hasSynchronousHooks } from '../app/hooks/node-loader.js';
import { EMPTY_MODULE, MAYBE_TYPES, SERVER_ONLY } from '../app/hooks/stand-ins.js';
import * as esmHooks from './esm-hooks.js';
import type { CompiledModules } from './format.js';

/** The hooks hold for the whole process, and change how the build's own files load. */
export async function useCompiled(folder: string, modules: CompiledModules, preload: string[] = []): Promise<void> {
  const absolute = (targets: Record<string, string>): Record<string, string> =>
    Object.fromEntries(Object.entries(targets).map(([specifier, path]) => [specifier, resolve(folder, path)]));
  const ownCopy = commonJsEntryPoints();
  const table: esmHooks.ModuleTable = new Map(
    Object.entries(modules).map(([path, module]) => [
      resolve(folder, path),
      { ...module, import: { ...absolute(module.import), ...ownCopy }, require: absolute(module.require) },
    ]),
  );
  // Afterwards, Node would read each of their source maps, and may fetch each module through another thread.
  await Promise.allSettled(preload.filter((specifier) => !ownCopy[specifier]).map((specifier) => import(specifier)));
  process.setSourceMapsEnabled(true);
  hookRequire(table);
  const usesImport = Object.values(modules).some(
    (module) => module.isEsModule || Object.keys(module.import).length > 0,
  );
  if (usesImport) hookImport(table);
}

/** A worker that runs Outlast's CommonJS copy gives the app that copy too, rather than load most of it again. */
function commonJsEntryPoints(): Record<string, string> {
  if (typeof __dirname !== 'string') return {};
  const entry = (name: string): [string, string] => [`outlast/${name}`, resolve(__dirname, '../..', name, 'index.js')];
  return Object.fromEntries(['activities', 'workflows'].map(entry));
}

function hookRequire(table: esmHooks.ModuleTable): void {
  const loader = Module as unknown as CommonJsLoader;
  const next = loader._resolveFilename.bind(loader);
  loader._resolveFilename = (written, parent, ...rest) => {
    const request = written.replace(MAYBE_TYPES, '');
    const targets = table.get((parent as { filename?: string } | undefined)?.filename ?? '')?.require ?? {};
    if (Object.hasOwn(targets, request)) return targets[request] as string;
    if (request === SERVER_ONLY) return EMPTY_MODULE;
    try {
      return next(request, parent, ...rest);
    } catch (error) {
      if (request === written) throw error;
      return EMPTY_MODULE;
    }
  };

  const { extensions } = createRequire(import.meta.url);
  // Node gives the handler of .js every extension that has none.
  for (const [extension, handler] of Object.entries(extensions)) {
    extensions[extension] = (module, file) => {
      const code = table.get(file)?.code.commonjs;
      return code === undefined ? handler?.(module, file) : (module as unknown as Compilable)._compile(code, file);
    };
  }
}

function hookImport(table: esmHooks.ModuleTable): void {
  if (!hasSynchronousHooks()) return Module.register(new URL('./esm-hooks.js', import.meta.url), { data: table });
  esmHooks.initialize(table);
  const { resolve, load } = esmHooks;
  (Module as unknown as { registerHooks(hooks: object): void }).registerHooks({ resolve, load });
}
