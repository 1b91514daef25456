/** Webpack's types and module graph. Webpack is a dependency of Temporal's SDK, so Outlast cannot import it. */
import type { BundleOptions } from '@temporalio/worker';
import type { Export } from '../app/load.js';

export type WebpackConfiguration = Parameters<NonNullable<BundleOptions['webpackConfigHook']>>[0];
type Plugin = Extract<NonNullable<WebpackConfiguration['plugins']>[number], (...args: never[]) => void>;
export type Compiler = Parameters<Plugin>[0];
export type Compilation = ReturnType<Compiler['createCompilation']>;
export type Module = Compilation['modules'] extends Set<infer Each> ? Each : never;

export function pathOf(module?: Module | null): string {
  return module?.nameForCondition() ?? '';
}

/** The exports that an import reads from a file with these stubs. `undefined` stands for the module as a whole. */
export function importedNames(
  moduleGraph: Compilation['moduleGraph'],
  dependency: Module['dependencies'][number],
  stubs: Export[],
): (string | undefined)[] {
  const wholeIsDefault = stubs.length > 0 && !stubs.some(({ exportName }) => exportName === 'default');
  return dependency
    .getReferencedExports(moduleGraph, undefined)
    .map((reference) => (Array.isArray(reference) ? reference : reference.name))
    .map(([name, property]) => (name === 'default' && wholeIsDefault ? property : name));
}
