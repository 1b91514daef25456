import { readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { loadError, shortPath } from '../app/errors.js';
import { appFiles, SOURCE, sourcesUnder } from '../app/find.js';
import { checkedTsconfig } from '../app/hooks/register.js';
import { MAYBE_TYPES, SERVER_ONLY } from '../app/hooks/stand-ins.js';
import { isEsModule } from '../app/import-graph.js';
import { fileCompiler } from './compile-file.js';
import type { CompiledModules, Format } from './format.js';
import { openResolver } from './resolver.js';

/** It may take other text for an import, which then resolves to nothing. */
const IMPORT = /\b(from|import|require)\d*(?:\.resolve)?\s*(\()?\s*(["'`])([^"'`\n]+)\3/g;
const COMPUTED_IMPORT = /(?<![\w$.])import\((?!\s*(?:["'][^"']*["']\s*[,)]|`\.))/;
const PLACEHOLDER = /\$\{[^}]*\}/;
const PRELOADED = /^(outlast(\/activities|\/workflows)?|zod(\/.*)?)$/;
const INSTALLED = /[/\\]node_modules[/\\]/;

export interface CompiledApp {
  modules: CompiledModules;
  preload: string[];
  /** The files with an `import()` that cannot be followed without running them. */
  unfollowed: string[];
}

/** Compiles the app's files, and every file outside `node_modules` that they import, without running any. */
export async function compileApp(folder: string): Promise<CompiledApp> {
  const tsconfig = checkedTsconfig(folder);
  const compile = fileCompiler(tsconfig);
  const resolver = await openResolver(folder, tsconfig);
  const modules: CompiledModules = {};
  const preload = new Set<string>();
  const unfollowed = new Set<string>();
  const queue = new Map<string, [file: string, format: Format]>();

  function reach(file: string, how: 'import' | 'require'): void {
    const format = how === 'import' && isEsModule(file) ? 'module' : 'commonjs';
    if (SOURCE.test(file)) queue.set(`${format} ${file}`, [file, format]);
  }

  async function add(file: string, format: Format): Promise<void> {
    const module = (modules[shortPath(folder, file)] ??= {
      isEsModule: isEsModule(file),
      code: {},
      import: {},
      require: {},
    });
    const code = (module.code[format] = await compile(file, format));
    if (code && COMPUTED_IMPORT.test(code)) unfollowed.add(shortPath(folder, file));
    for (const [, keyword, call, , written = ''] of (code ?? readFileSync(file, 'utf8')).matchAll(IMPORT)) {
      const how = keyword === 'require' ? 'require' : 'import';
      if (format === 'module' && !call && how === 'import' && PRELOADED.test(written)) preload.add(written);
      for (const specifier of specifiersOf(written.replace(MAYBE_TYPES, ''), file)) {
        if (isBuiltin(specifier) || specifier === SERVER_ONLY || /^outlast($|\/)/.test(specifier)) continue;
        const target = await resolver.resolve(specifier, file, how);
        if (!target || isLeftToNode(specifier, target)) continue;
        module[how][specifier] = shortPath(folder, target);
        if (!INSTALLED.test(target) || !/\.[cm]?js$/.test(target)) reach(target, how);
      }
    }
  }

  try {
    for (const file of appFiles(folder)) reach(file, 'import');
    for (const [file, format] of queue.values()) {
      await add(file, format).catch((error: unknown) => {
        throw loadError(folder, file, error);
      });
    }
  } finally {
    await resolver.close();
  }
  return { modules, preload: [...preload].sort(), unfollowed: [...unfollowed] };
}

/** A package's JavaScript, under the package's own name. */
function isLeftToNode(specifier: string, target: string): boolean {
  const name = /^(@[^/]+\/)?[^/]+/.exec(specifier)?.[0];
  return target.replaceAll('\\', '/').includes(`/node_modules/${name}/`) && !/\.([cm]?ts|[jt]sx)$/.test(target);
}

/** A template such as `./locales/${name}.js` stands for every specifier of that shape that names a source file. */
function specifiersOf(written: string, importer: string): string[] {
  const [start = '', ...rest] = written.split(PLACEHOLDER);
  if (rest.length === 0) return [written];
  const base = /^\.\.?\/(.*\/)?/.exec(start)?.[0];
  if (base === undefined) return [];
  const shape = new RegExp(`^${[start, ...rest].map((text) => text.replace(/\W/g, '\\$&')).join('[^/]*')}$`);
  const folder = resolve(dirname(importer), base);
  return sourcesUnder(folder)
    .map((file) => base + shortPath(folder, file))
    .flatMap((path) => [path, path.replace(/tsx?$/, 'js'), path.replace(SOURCE, '')])
    .filter((specifier) => shape.test(specifier));
}
