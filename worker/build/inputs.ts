/** Records what a build was made from, and refuses the build once any of that has changed. */
import { existsSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Definition } from '../../contract/definition.js';
import { sha256 } from '../../storage/hash.js';
import { shortPath } from '../app/errors.js';
import { appFiles } from '../app/find.js';
import type { Build, Inputs } from './format.js';
import { buildError } from './read.js';

interface LoadedApp {
  folder: string;
  exports: { file: string; exportName: string; name: string; value: unknown; definition: Definition }[];
}

const OUTLAST = fileURLToPath(new URL('../../../', import.meta.url));
const PACKAGE = /.*[/\\]node_modules[/\\]((?:@[^/\\]+[/\\])?[^/\\]+)/;
const SETTINGS = /^[jt]sconfig.*\.json$/;
const STALE_FIX = "Run `outlast build` again, or name the app's own folder to run its source.";

/** `compiled` are the files that Node loads, and `bundled` those that the bundlers read. */
export function inputsOf(folder: string, compiled: string[], bundled: string[]): Inputs {
  const files = bundled.filter((file) => statSync(file, { throwIfNoEntry: false })?.isFile());
  const isRuntime = (file: string): boolean => file.startsWith(join(OUTLAST, 'dist'));
  const others = files.filter((file) => !isRuntime(file) && basename(file) !== 'package.json');
  const own = [...compiled, ...others.filter((file) => !PACKAGE.test(file))];
  const isSettings = (file: string): boolean => SETTINGS.test(basename(file));
  const names = new Set(others.flatMap((file) => PACKAGE.exec(file)?.[1]?.replace('\\', '/') ?? []));
  return {
    entries: entriesOf(folder),
    sources: digestsOf(
      folder,
      own.filter((file) => !isSettings(file)),
    ),
    settings: digestsOf(folder, own.filter(isSettings)),
    packages: Object.fromEntries([...names].sort().map((name) => [name, installedVersion(folder, name)])),
    runtime: digestsOf(OUTLAST, files.filter(isRuntime)),
  };
}

/** Throws `invalid_build` if the build differs from what building its source would give now. */
export function requireFresh({ folder, appFolder, manifest: { inputs, app } }: Build): void {
  const [runtime] = changedFiles(OUTLAST, inputs.runtime);
  if (runtime) throw buildError(folder, `was made by another copy of Outlast, whose ${runtime} differs`);

  const entries = entriesOf(appFolder);
  if (entries.length === 0) {
    throw buildError(
      folder,
      `belongs to an app in ${appFolder}, which is not there`,
      `Deploy the app's source with the build, at ${app} from it.`,
    );
  }
  const exists = (path: string): boolean => existsSync(resolve(appFolder, path));
  const changes = [
    ...entries.filter((path) => !inputs.entries.includes(path)).map((path) => `${path} is new`),
    ...changedFiles(appFolder, inputs.sources).map((path) => `${path} ${exists(path) ? 'has changed' : 'is gone'}`),
    ...changedFiles(appFolder, inputs.settings)
      .filter(exists)
      .map((path) => `${path} has changed`),
    ...Object.entries(inputs.packages).flatMap(([name, was]) => {
      const now = installedVersion(appFolder, name);
      return was && now && was !== now ? [`it has ${name} ${was}, and ${now} is installed`] : [];
    }),
  ];
  const more = changes.length > 1 ? `, and ${changes.length - 1} more` : '';
  if (changes.length > 0) throw buildError(folder, `is out of date: ${changes[0]}${more}`, STALE_FIX);
}

/** What the workflow bundle holds of each definition. Options can differ with no change to a file, if they are computed. */
export function definitionsOf({ folder, exports }: LoadedApp): Record<string, string> {
  return Object.fromEntries(
    exports.map(({ file, exportName, name, value, definition }) => {
      const { policy } = definition as { policy?: unknown };
      const stays = (value as { onDeploy?: string }).onDeploy === 'stay';
      const digest = sha256(JSON.stringify([name, definition.kind, policy, stays]));
      return [`"${exportName}" in ${shortPath(folder, file)}`, digest];
    }),
  );
}

export function requireSameDefinitions(app: LoadedApp, { folder, manifest }: Build): void {
  const now = definitionsOf(app);
  const name = Object.keys({ ...manifest.definitions, ...now }).find((key) => now[key] !== manifest.definitions[key]);
  if (name === undefined) return;
  throw buildError(
    folder,
    `does not fit this process: ${name} had other options when it was built`,
    'If the options come from environment variables, give `outlast build` the same values. Or write them in the code.',
  );
}

function entriesOf(folder: string): string[] {
  return appFiles(folder).map((file) => shortPath(folder, file));
}

function digestsOf(folder: string, files: string[]): Record<string, string> {
  return Object.fromEntries(files.toSorted().map((file) => [shortPath(folder, file), sha256(readFileSync(file))]));
}

function changedFiles(folder: string, digests: Record<string, string>): string[] {
  return Object.keys(digests).filter((path) => {
    const file = resolve(folder, path);
    return !existsSync(file) || sha256(readFileSync(file)) !== digests[path];
  });
}

/** It is empty if the app cannot import the package itself. */
function installedVersion(folder: string, name: string): string {
  const manifest = join(folder, 'node_modules', name, 'package.json');
  if (existsSync(manifest)) return /"version"\s*:\s*"([^"]*)"/.exec(readFileSync(manifest, 'utf8'))?.[1] ?? '';
  return dirname(folder) === folder ? '' : installedVersion(dirname(folder), name);
}
