import { isDeepStrictEqual } from 'node:util';
import { declaringFor } from '../../activities/resources/registry.js';
import { type Definition, definitionOf, type UserFunction } from '../../contract/definition.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { NAME } from '../../contract/ids.js';
import type { AnyContract } from '../../contract/options/contract.js';
import type { StepPolicy } from '../../contract/options/step.js';
import { show } from '../../common/text.js';
import { type Build, type CompiledModules, isBuild } from '../build/format.js';
import { requireFresh, requireSameDefinitions } from '../build/inputs.js';
import { openBuild, readModules } from '../build/read.js';
import { isUnderJest } from '../jest/past-jest.js';
import { checkSchedule } from './check-schedule.js';
import { checkSchemas } from './check-schemas.js';
import { appFiles, findApp } from './find.js';
import { currentLoader, importExports, type Loader, useBuild, useHooks } from './import.js';
import { appError, loadError, shortPath } from './errors.js';

/** One export of one file. A step that is exported again from another file has several. */
export interface Export {
  file: string;
  exportName: string;
  /** The name of the step, task or operation. */
  name: string;
  value: unknown;
  definition: Definition;
}

export interface AppStep extends Export {
  policy: StepPolicy;
  fn: UserFunction;
}

/** A loaded app, which a worker or a handler can be given. */
export interface App {
  /** The absolute path of the folder that holds `activities/` and `workflows/`. */
  folder: string;
  /** The contracts of its tasks and operations, by name. */
  operations: AnyContract[];
  /** @internal Its steps and tasks, each once. */
  steps: AppStep[];
  /** @internal */
  exports: Export[];
  /** @internal */
  loader?: Loader;
  /** @internal The build that it was loaded from. */
  build?: Build;
}

/** Loads an app in a process of Outlast's own, where source is always loaded through the module hooks. */
export function loadAppWithHooks(path: string): Promise<App> {
  return load(path, async () => true);
}

/**
 * Imports every file under `activities/` and `workflows/`, which are in the folder or in its `src/`. If a file has an
 * error, the promise rejects with its name. Module hooks are registered only if the process needs them to load the files.
 * The folder may also be one that `outlast build` wrote.
 *
 * @example
 * const { operations } = await loadApp('.');
 */
export function loadAppInHost(path: string): Promise<App> {
  // Under jest, its own loader applies and Node's hooks do not.
  return load(
    path,
    async (folder, files) => !isUnderJest && (await import('./needs-hooks.js')).needsHooks(folder, files),
  );
}

/** Loads an app from code that was compiled ahead of time. */
export async function loadCompiledApp(folder: string, modules: CompiledModules, preload: string[]): Promise<App> {
  await useBuild(folder, modules, preload);
  return importApp(folder, appFiles(folder));
}

async function load(path: string, wantsHooks: (folder: string, files: string[]) => Promise<boolean>): Promise<App> {
  if (isBuild(path)) return loadBuild(openBuild(path));
  const folder = findApp(path);
  const files = appFiles(folder);
  if (await wantsHooks(folder, files)) await useHooks(folder, files);
  return importApp(folder, files);
}

async function loadBuild(build: Build): Promise<App> {
  requireFresh(build);
  const app = await loadCompiledApp(build.appFolder, readModules(build), build.manifest.preload);
  requireSameDefinitions(app, build);
  return { ...app, build };
}

async function importApp(folder: string, files: string[]): Promise<App> {
  const exports: Export[] = [];
  await declaringFor(folder, async () => {
    for (const file of files) exports.push(...(await exportsOf(folder, file)));
  });

  const declared = exports.filter((each, index) => exports.findIndex(({ value }) => value === each.value) === index);
  for (const each of declared) checkExport(folder, each, exports);
  const steps = declared
    .filter(({ definition }) => definition.kind !== 'operation')
    .map((step) => ({ ...step.definition, ...step }) as AppStep);
  const operations = declared.filter(({ definition }) => definition.kind !== 'step');
  requireUniqueNames(folder, steps, 'step');
  requireUniqueNames(folder, operations, 'operation');
  requireAgreedRates(folder, steps);
  for (const { value, file } of operations) {
    await checkSchemas(value as AnyContract, shortPath(folder, file));
    await checkSchedule(value as AnyContract, shortPath(folder, file));
  }
  if (operations.length === 0) {
    throw appError(
      `${folder} has no task or operation.`,
      "Name the app's folder. It, or its src/, holds activities/, whose files export tasks and steps, and perhaps workflows/.",
    );
  }
  return {
    folder,
    operations: operations.map(({ value }) => value as AnyContract).sort((a, b) => (a.name < b.name ? -1 : 1)),
    steps,
    exports,
    loader: currentLoader(),
  };
}

async function exportsOf(folder: string, file: string): Promise<Export[]> {
  const moduleExports = await importExports(file).catch((error: unknown) => {
    throw loadError(folder, file, error);
  });
  return Object.entries(moduleExports).flatMap(([exportName, value]) => {
    const definition = definitionOf(value);
    return definition ? [{ file, exportName, name: definition.name ?? exportName, value, definition }] : [];
  });
}

function checkExport(folder: string, { file, exportName, name, value, definition }: Export, all: Export[]): void {
  const path = shortPath(folder, file);
  const home = definition.kind === 'operation' ? 'workflows' : 'activities';
  if (!path.startsWith(`${home}/`)) {
    throw appError(`${path} exports the ${definition.kind} "${name}".`, `Move it to a file under ${home}/.`);
  }
  if (name === 'default' || !NAME.test(name)) {
    throw appError(`${path} exports a ${definition.kind} as "${name}".`, "Give it a name: { name: 'sendMail' }.");
  }
  const alias = all.find((other) => other.value === value && other.name !== name);
  if (alias) {
    throw appError(
      `One step is exported as "${exportName}" by ${path} and as "${alias.exportName}" by ${shortPath(folder, alias.file)}.`,
      `Say which name its runs should record: { name: '${exportName}' }.`,
    );
  }
}

function requireUniqueNames(folder: string, exports: Export[], kind: 'step' | 'operation'): void {
  for (const second of exports) {
    const first = exports.find(({ name }) => name === second.name);
    if (!first || first === second) continue;
    const [one, other] = [first, second].map(({ file }) => shortPath(folder, file));
    const who =
      one === other ? `${one} exports more than one` : `${one} and ${other} both export a${kind === 'step' ? '' : 'n'}`;
    throw new OutlastError(`duplicate_${kind}`, `${who} ${kind} named "${second.name}".`, {
      fix: `Give one of them another name, as in { name: '${second.name}2' }.`,
    });
  }
}

function requireAgreedRates(folder: string, steps: AppStep[]): void {
  for (const {
    name,
    file,
    policy: { rateLimit: own },
  } of steps) {
    const first = own?.key === undefined ? undefined : steps.find(({ policy }) => policy.rateLimit?.key === own.key);
    if (!first || isDeepStrictEqual(first.policy.rateLimit, own)) continue;
    throw appError(
      `"${first.name}" in ${shortPath(folder, first.file)} and "${name}" in ${shortPath(folder, file)} share the rate limit ${show(own?.key)}, but give it different rates.`,
      'Give both the same rate, best from one constant.',
    );
  }
}
