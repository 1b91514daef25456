import { createRequire } from 'node:module';
import { dirname, join, relative, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { StoredCode, StoredOperation } from '../../contract/temporal/stored-code.js';
import type { App, Export } from '../app/load.js';
import { type Compilation, importedNames, type Module, pathOf } from './compilation.js';
import { INTERCEPTORS, isUnderActivities, REFLECT_METADATA } from './generate.js';

export interface ExtractedCode {
  code: StoredCode;
  /** The id of each module that this bundle can provide to stored code, by the name that the stored code asks for. */
  provides: Record<string, string>;
}

const ours = (path: string): string => fileURLToPath(new URL(`../../workflows/${path}`, import.meta.url));

/**
 * The modules of Outlast that stored code imports from the worker that loads it, because they hold or reach a run's
 * state. These names and the exports behind them (`stepStub`, `patched`, `deprecatePatch` and `arktype`) are a format.
 * Whatever else the app imports from Outlast is stored with it.
 */
const RUNTIME_NAMES = new Map([
  [ours('bundled.js'), 'outlast:steps'],
  [ours('patches.js'), 'outlast:patches'],
  [ours('arktype-stand-in.js'), 'outlast:arktype'],
]);

const SDK_FOLDERS = ['@temporalio/workflow', '@temporalio/common'].map(
  (name) => [name, dirname(dirname(createRequire(import.meta.url).resolve(name)))] as const,
);

function providedName(path: string): string | undefined {
  const [name, folder = ''] = SDK_FOLDERS.find(([, folder]) => path.startsWith(join(folder, 'lib', sep))) ?? [];
  return name ? `${name}/${relative(folder, path).replaceAll(sep, '/')}` : RUNTIME_NAMES.get(path);
}

/**
 * Copies the app's own modules, and the libraries that they use, out of a finished compilation. They are the very
 * functions that the bundle holds, so a run behaves the same on either.
 */
export function extractCode(app: App, compilation: Compilation): ExtractedCode {
  const { chunkGraph, moduleGraph } = compilation;
  const [chunk] = compilation.chunks;
  if (!chunk) throw new Error('The workflow bundle has no chunk.');
  const bundled = new Set<Module>(chunkGraph.getChunkModulesIterable(chunk));
  const byPath = new Map([...bundled].map((module) => [pathOf(module), module]));
  const idOf = (module: Module): string => String(chunkGraph.getModuleId(module));
  const isProvided = (module: Module): boolean => providedName(pathOf(module)) !== undefined;

  const importsOf = (module: Module): Module[] =>
    [...moduleGraph.getOutgoingConnections(module)]
      .filter((connection) => bundled.has(connection.module) && connection.isTargetActive(chunk.runtime))
      .map((connection) => connection.module);

  /** These modules and all that they import. The search ends at a provided module. */
  function reachedFrom(roots: Module[]): Module[] {
    const reached = new Set(roots);
    for (const module of reached) if (!isProvided(module)) importsOf(module).forEach((each) => reached.add(each));
    return [...reached];
  }

  function stepsUsedBy(module: Module): string[] {
    const names = module.dependencies.flatMap((dependency) => {
      const file = pathOf(moduleGraph.getModule(dependency));
      if (!isUnderActivities(app, file)) return [];
      const stubs = app.exports.filter((each) => each.file === file);
      const imported = importedNames(moduleGraph, dependency, stubs);
      return stubs.filter(({ exportName }) => imported.some((name) => name === undefined || name === exportName));
    });
    // Stored code can call an external step whether or not the deployed code declares it.
    return names.flatMap(({ name, definition }) =>
      definition.kind === 'step' && definition.policy.external ? [] : name,
    );
  }

  const roots: Module[] = [];
  function storedOperation({ file, exportName, name, definition }: Export): StoredOperation {
    if (definition.kind !== 'operation') return { policy: definition.policy, steps: [name] };
    const module = byPath.get(file) as Module;
    roots.push(module);
    const steps = [...new Set(reachedFrom([module]).flatMap(stepsUsedBy))].sort();
    return { module: idOf(module), exportName, steps };
  }
  const operations = app.operations.map((operation) => {
    const exported = app.exports.find(({ value }) => value === operation) as Export;
    return [operation.name, storedOperation(exported)] as const;
  });

  const interceptors = [...moduleGraph.getOutgoingConnections(byPath.get(INTERCEPTORS) as Module)]
    .map(({ module }) => module)
    .filter((module) => pathOf(module) !== ours('stored-code.js'));
  const reflectMetadata = [...bundled].find((module) => REFLECT_METADATA.test(pathOf(module)));
  const reached = reachedFrom([...roots, ...interceptors, ...(reflectMetadata ? [reflectMetadata] : [])]);
  // The order of modules can differ between builds, and the same code must have the same hash.
  reached.sort((a, b) => (idOf(a) < idOf(b) ? -1 : 1));

  function sourceOf(module: Module): string {
    const { sources } = compilation.codeGenerationResults!.get(module, chunk!.runtime);
    const body = `${module.buildInfo?.strict ? '"use strict";' : ''}${sources.get('javascript')?.source().toString() ?? ''}`;
    const parameters = `${module.moduleArgument}, ${module.exportsArgument}, __webpack_require__`;
    return `(function (${parameters}) {${body}\n})\n//# sourceURL=${encodeURI(idOf(module))}`;
  }
  const helpers = [...chunkGraph.getChunkRuntimeModulesInOrder(chunk)].map(
    (helper) => `(() => {\n${(helper as { getGeneratedCode(): string | null }).getGeneratedCode() ?? ''}\n})();`,
  );
  const nameOf = (module: Module): string => providedName(pathOf(module)) as string;

  return {
    code: {
      v: 1,
      operations: Object.fromEntries(operations),
      modules: Object.fromEntries(
        reached.filter((each) => !isProvided(each)).map((each) => [idOf(each), sourceOf(each)]),
      ),
      imports: Object.fromEntries(reached.filter(isProvided).map((each) => [idOf(each), nameOf(each)])),
      helpers: `(function (__webpack_require__) {\n${helpers.join('\n')}\n})`,
      interceptors: [...new Set(interceptors.map(idOf))],
      reflectMetadata: reflectMetadata && idOf(reflectMetadata),
    },
    provides: Object.fromEntries([...bundled].filter(isProvided).map((each) => [nameOf(each), idOf(each)])),
  };
}
