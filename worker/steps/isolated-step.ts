/** The process of an isolated step. Its arguments are the app's folder, the step's file and its export's name. */
import { serveIsolatedStep } from '../../activities/isolate/child.js';
import { definitionOf } from '../../contract/definition.js';
import { importExports, useHooks } from '../app/import.js';

const [folder = '', file = '', exportName = ''] = process.argv.slice(2);

serveIsolatedStep(async () => {
  await useHooks(folder, [file]);
  const fn = definitionOf((await importExports(file))[exportName])?.fn;
  if (!fn) throw new Error(`${file} no longer exports the step "${exportName}". Restart the worker.`);
  return fn as (argument: unknown) => unknown;
});
