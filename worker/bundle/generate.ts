import { join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { HELPER } from '../../contract/temporal/flow.js';
import type { App, Export } from '../app/load.js';

export const ENTRY = fileURLToPath(new URL('./entry.js', import.meta.url));
export const PRELOAD = fileURLToPath(new URL('./preload.js', import.meta.url));
export const INTERCEPTORS = fileURLToPath(new URL('./interceptors.js', import.meta.url));
const LOADER = JSON.stringify(fileURLToPath(new URL('../../workflows/stored-code.js', import.meta.url)));
const ARKTYPE = JSON.stringify(fileURLToPath(new URL('../../workflows/arktype-stand-in.js', import.meta.url)));
const RUNTIME = JSON.stringify(fileURLToPath(new URL('../../workflows/bundled.js', import.meta.url)));
const CLONE = JSON.stringify(fileURLToPath(new URL('../../workflows/run/structured-clone.js', import.meta.url)));
const HELPERS = JSON.stringify(fileURLToPath(new URL('../../workflows/helper-workflows.js', import.meta.url)));

/** An alias of `RUNTIME`. Webpack names a variable after what a module imports, and a path would then be in the version. */
export const STUB_RUNTIME = 'outlast/stub-runtime';

export const REFLECT_METADATA = /[/\\]reflect-metadata[/\\]Reflect\w*\.js$/;
/** reflect-metadata adds to `Reflect`, which is frozen by the time that a run's own modules load. */
const PRELOAD_MODULE = `for (const id in __webpack_modules__) if (${REFLECT_METADATA}.test(id)) __webpack_require__(id);`;

const quote = JSON.stringify;

export function isUnderActivities({ folder }: App, path: string): boolean {
  return path.startsWith(join(folder, 'activities') + sep) && !path.endsWith('.json');
}

export function pinnedOperations({ operations }: App): string[] {
  return operations.filter(({ onDeploy }) => onDeploy === 'stay').map(({ name }) => name);
}

/** The source of each generated module, by the path that it stands in for. */
export function generateModules(app: App, interceptors: string[] = []): Map<string, string> {
  const stubbed = app.exports.filter(({ file }) => isUnderActivities(app, file));
  const stubs = stubbed.map(({ file }) => {
    const source = stubModule(stubbed.filter((each) => each.file === file));
    return [file, `import { stepStub } from ${quote(STUB_RUNTIME)};\n${source}`] as const;
  });
  return new Map([
    [ENTRY, entryModule(app)],
    [INTERCEPTORS, interceptorsModule(app, interceptors)],
    [PRELOAD, PRELOAD_MODULE],
    ...stubs,
  ]);
}

/** Interceptors can make calls and share modules with operations, so a run on stored code uses that version's. */
function interceptorsModule({ steps }: App, paths: string[]): string {
  const placements = Object.fromEntries(
    steps.map(({ name, policy: { queue, external } }) => [name, { queue, external }]),
  );
  const deployed = [...new Set(paths)].map((path) => `require(${quote(path)})`).join(', ');
  return [
    `const { loadStoredCode, mergeInterceptors } = require(${LOADER});`,
    `const stored = (exports.stored = loadStoredCode(__webpack_require__, ${quote(placements)}));`,
    `exports.interceptors = () => mergeInterceptors(stored ? stored.interceptorModules() : [${deployed}]);`,
  ].join('\n');
}

/** Every run evaluates the app's modules afresh, so each workflow is a getter that loads only the files it needs. */
function entryModule({ operations, exports }: App): string {
  const getters = operations.map((operation) => {
    const { file, exportName, name, definition } = exports.find(({ value }) => value === operation) as Export;
    const workflow =
      definition.kind === 'operation'
        ? `runtime.operationWorkflow(require(${quote(file)}), ${quote(exportName)})`
        : `runtime.taskWorkflow(${quote(name)}, ${quote(definition.policy)})`;
    return `  get ${quote(name)}() { const runtime = require(${RUNTIME}); return ${workflow}; },`;
  });
  const helpers = Object.values(HELPER).map(
    (type) => `  get ${quote(type)}() { return require(${HELPERS}).helperWorkflows[${quote(type)}]; },`,
  );
  const globals = `globalThis.structuredClone ??= require(${CLONE}).structuredClone;`;
  // Stored code may import the stand-in even if the deployed code does not, so it must be in the bundle.
  const provided = `require.resolve(${ARKTYPE});`;
  const start = `module.exports = require(${quote(INTERCEPTORS)}).stored?.workflows ?? {`;
  return [globals, provided, start, '  __proto__: null,', ...getters, ...helpers, '};'].join('\n');
}

/** The source that stands in for a file under `activities/`. It calls a function named `stepStub`. */
export function stubModule(exports: Export[]): string {
  const lines = exports.map(({ exportName, name, definition }, index) => {
    const stub =
      definition.kind === 'step' ? `stepStub(${quote(name)}, ${quote(definition.policy)})` : `{ name: ${quote(name)} }`;
    return `const stub${index} = ${stub}; export { stub${index} as ${quote(exportName)} };`;
  });
  // As Node shows a CommonJS file to an ES module.
  if (!exports.some(({ exportName }) => exportName === 'default')) {
    lines.push(
      `export default { ${exports.map(({ exportName }, index) => `${quote(exportName)}: stub${index}`).join(', ')} };`,
    );
  }
  return lines.join('\n');
}
