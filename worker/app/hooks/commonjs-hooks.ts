import { readFileSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compilerFor } from './compile.js';
import type { CommonJsLoader, Compilable } from './node-loader.js';
import { EMPTY_MODULE, MAYBE_TYPES, SERVER_ONLY } from './stand-ins.js';

/** Webpack is plain CommonJS, but tsx would scan hundreds of its files, because their comments contain `import(`. */
const WEBPACK = /[/\\]node_modules[/\\]webpack[/\\]lib[/\\].*\.js$/;

/** Does for `require` what esm-hooks.ts does for `import`. Call it after tsx has registered its own. */
export function registerCommonJsHooks(tsconfig: string | undefined, onImport?: (url: string) => void): void {
  const loader = Module as unknown as CommonJsLoader;
  const next = loader._resolveFilename.bind(loader);
  function resolve(request: string, rest: unknown[]): string {
    if (request === SERVER_ONLY) return EMPTY_MODULE;
    if (!request.startsWith(MAYBE_TYPES)) return next(request, ...rest);
    try {
      return next(request.slice(MAYBE_TYPES.length), ...rest);
    } catch {
      return EMPTY_MODULE;
    }
  }
  loader._resolveFilename = (request, ...rest) => {
    const file = resolve(request, rest);
    if (isAbsolute(file)) onImport?.(pathToFileURL(withoutQuery(file)).href);
    return file;
  };

  const { extensions } = createRequire(import.meta.url);
  // tsx leaves .cts and .mts to the handler of .js.
  for (const extension of ['.js', '.ts', '.tsx', '.jsx']) {
    const byTsx = extensions[extension];
    extensions[extension] = (module, name) => {
      const file = withoutQuery(name);
      const compile = WEBPACK.test(file) ? () => readFileSync(file, 'utf8') : compilerFor(file, tsconfig);
      return compile ? (module as unknown as Compilable)._compile(compile('commonjs'), file) : byTsx?.(module, name);
    };
  }
}

function withoutQuery(file: string): string {
  return file.replace(/\?.*/, '');
}
