import { isBuiltin } from 'node:module';
import { stripVTControlCharacters } from 'node:util';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import type { App } from '../app/load.js';
import { appError, compilerError, shortPath } from '../app/errors.js';
import { type Compilation, importedNames, type Module, pathOf } from './compilation.js';
import { isUnderActivities } from './generate.js';

/** The sandbox has its own versions of these. */
const SANDBOXED = ['assert', 'url', 'util'];
const NODE_ONLY = /^(outlast\/(activities|client|http|worker|testing)|@temporalio\/(activity|client|worker))($|\/)/;

/** Returns the first error in what the workflows import, worded for the app's author. */
export function importError(app: App, compilation: Compilation, ignored: string[]): OutlastError | undefined {
  const { moduleGraph } = compilation;

  /** A bad import inside a library is reported at the app's file that led to it. */
  function importer(module: Module): string {
    let own: Module | null | undefined = module;
    while (own && pathOf(own).includes('node_modules')) own = moduleGraph.getIssuer(own);
    const path = shortPath(app.folder, pathOf(module));
    return own && own !== module ? `${shortPath(app.folder, pathOf(own))}, through ${path},` : path;
  }

  for (const module of compilation.modules) {
    for (const dependency of module.dependencies) {
      const { request = '' } = dependency as { request?: string };
      if (
        ((isBuiltin(request) && !SANDBOXED.includes(request)) || NODE_ONLY.test(request)) &&
        !ignored.includes(request)
      ) {
        return appError(
          `${importer(module)} imports "${request}", but an operation is replayed in a sandbox without Node's modules.`,
          'Move the code that needs it into a step under activities/, and call the step.',
        );
      }
      const target = pathOf(moduleGraph.getModule(dependency));
      if (!isUnderActivities(app, target)) continue;
      const stubs = app.exports.filter(({ file }) => file === target);
      const notAStep = importedNames(moduleGraph, dependency, stubs).find(
        (name) => name !== undefined && !stubs.some(({ exportName }) => exportName === name),
      );
      if (notAStep === undefined) continue;
      return appError(
        `${importer(module)} imports "${notAStep}" from ${shortPath(app.folder, target)}, and it is not a step or a task.`,
        'Wrap it in step(), move it to a file outside activities/, or if it is a type, use `import type`. A resource() can be used only inside a step.',
      );
    }
  }

  const [error] = compilation.errors as (Error & { module?: Module })[];
  if (!error) return undefined;
  const place = error.module ? importer(error.module) : 'The workflows';
  const message = stripVTControlCharacters(error.message).trim();
  return compilerError(message) ?? appError(`${place} cannot be bundled: ${message}`);
}
