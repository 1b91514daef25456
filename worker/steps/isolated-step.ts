/** The process of an isolated step. Its arguments are the app's folder or its build, the step's file, its export's name and the worker's `Loader`. */
import { serveIsolatedStep } from '../../activities/isolate/child.js';
import { type StepNames, stepNamesOf } from '../../activities/nested-calls.js';
import { definitionOf } from '../../contract/definition.js';
import { importExports, useBuild, useHooks } from '../app/import.js';
import { isBuild } from '../build/format.js';
import { openBuild, readModules } from '../build/read.js';

const [folder = '', file = '', exportName = '', loader] = process.argv.slice(2);
let names: StepNames = {};

// A step that this one calls is recognised by its compiled text, so the text must be the worker's or be named afresh.
serveIsolatedStep(
  async () => {
    if (isBuild(folder)) {
      const build = openBuild(folder);
      await useBuild(build.appFolder, readModules(build));
    } else if (loader !== 'none') await useHooks(folder, [file]);
    const fn = definitionOf((await importExports(file))[exportName])?.fn;
    if (!fn) throw new Error(`${file} no longer exports the step "${exportName}". Restart the worker.`);
    if (loader === 'host') names = await ownNames();
    return fn as (argument: unknown) => unknown;
  },
  () => names,
);

async function ownNames(): Promise<StepNames> {
  const { loadAppWithHooks } = await import('../app/load.js');
  // Another file may load only in the host's process, which is no reason for this step to fail.
  return loadAppWithHooks(folder).then(
    ({ steps }) => stepNamesOf(steps),
    () => ({}),
  );
}
