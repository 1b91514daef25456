/** Finds out what kind of project a folder holds. It only reads. */
import { existsSync } from 'node:fs';
import { join, relative } from 'node:path';
import { entriesOf, textOf } from './read.js';
import { declaredRange, type Manifest } from './manifest.js';
import { type PackageManager, packageManagerOf } from './package-manager.js';
import { type SchemaChoice, schemaLibraryOf } from './schema-library.js';

export interface Project extends SchemaChoice {
  folder: string;
  /** `new` has no code and no test runner yet, so it gets a tsconfig, scripts and a test too. */
  kind: 'new' | 'plain' | 'nestjs' | 'nextjs';
  /** Where `activities/` and `workflows/` go. */
  sourceRoot: '' | 'src';
  /** The extension of the files to write. */
  extension: '.ts' | '.mts' | '.js' | '.mjs';
  /** The suffix of a relative import of those files. */
  importSuffix: string;
  packageManager: PackageManager;
}

const SOURCE = /\.[cm]?[jt]sx?$/;
const NOT_SOURCE = /^\.|^(node_modules|dist|build|out|coverage|public|vendor)$|\.d\.[cm]?ts$/;
/** Enough to show a project's conventions, however large it is. */
const MAX_ENTRIES = 2000;
const MAX_FILES_READ = 100;
const TEST_RUNNERS = ['jest', 'vitest', 'mocha', 'ava', 'tap', 'jasmine'];

export function inspectProject(folder: string, manifest: Manifest | undefined): Project {
  const has = (path: string): boolean => existsSync(join(folder, path));
  const uses = (name: string): boolean => declaredRange(manifest, name) !== undefined;
  // An app at the root hides one in src/.
  const sourceRoot = has('src') && !has('activities') && !has('workflows') ? 'src' : '';
  const sources = sourcesIn(folder);

  // What an earlier `init` wrote does not count, so that running it again changes nothing.
  const hasOwnCode = sources.some(
    (file) => !/^(activities|workflows)[\\/]|^test[\\/]app\.test\.mjs$/.test(relative(folder, file)),
  );
  const testScript = manifest?.value.scripts?.test ?? 'node --test';
  const hasRunner = TEST_RUNNERS.some(uses) || !/^node --test$|no test specified/.test(testScript);
  const plainKind = hasOwnCode || hasRunner || sourceRoot ? 'plain' : 'new';
  const kind = uses('next') ? 'nextjs' : uses('@nestjs/core') ? 'nestjs' : plainKind;

  const hasTypeScript = has('tsconfig.json') || sources.some((file) => /tsx?$/.test(file));
  const isJavaScript = !hasTypeScript && (has('jsconfig.json') || sources.length > 0);
  const isEsm = manifest ? manifest.value.type === 'module' : kind === 'new';
  // A bundler takes `import` in any file. Node does only in an ES module.
  const needsM = kind !== 'nextjs' && !isEsm && (isJavaScript || forbidsImportInCommonJs(folder));
  const extension = `.${needsM ? 'm' : ''}${isJavaScript ? 'js' : 'ts'}` as const;

  let importSuffix = extension.replace('ts', 'js');
  if (kind === 'nextjs') importSuffix = '';
  else if (extension === '.ts') importSuffix = importSuffixIn(sources) ?? (isEsm || kind === 'new' ? '.js' : '');

  const packageManager = packageManagerOf(folder, manifest);
  return {
    folder,
    kind,
    sourceRoot,
    extension,
    importSuffix,
    packageManager,
    ...schemaLibraryOf(folder, manifest, kind === 'new'),
  };
}

/** Source files, the shallowest first. */
function sourcesIn(root: string): string[] {
  const files: string[] = [];
  const folders = [root];
  for (const folder of folders) {
    if (files.length + folders.length > MAX_ENTRIES) break;
    for (const entry of entriesOf(folder)) {
      if (NOT_SOURCE.test(entry.name)) continue;
      if (entry.isDirectory()) folders.push(join(folder, entry.name));
      else if (entry.isFile() && SOURCE.test(entry.name)) files.push(join(folder, entry.name));
    }
  }
  return files;
}

/** What most of the project's own relative imports end in: its compiler, bundler and test runner all accept that. */
function importSuffixIn(sources: string[]): string | undefined {
  const typescript = sources.filter((file) => /\.tsx?$/.test(file)).slice(0, MAX_FILES_READ);
  const paths = typescript.flatMap((file) => textOf(file).match(/(?<=\bfrom\s*['"])\.\.?\/[^'"\n]+/g) ?? []);
  const suffixes = paths
    .filter((path) => !/\.(json|css|svg|[cm][jt]s)$/.test(path))
    .map((path) => /\.[jt]s(?=x?$)/.exec(path)?.[0] ?? '');
  const count = (suffix: string): number => suffixes.filter((each) => each === suffix).length;
  return [...new Set(suffixes)].sort((a, b) => count(b) - count(a))[0];
}

/** Whether the tsconfig forbids `import` in CommonJS files, as the one from `tsc --init` does. */
function forbidsImportInCommonJs(folder: string): boolean {
  const tsconfig = textOf(join(folder, 'tsconfig.json')).replace(/^\s*\/\/.*/gm, '');
  return /"verbatimModuleSyntax"\s*:\s*true/.test(tsconfig) && /"module"\s*:\s*"node/i.test(tsconfig);
}
