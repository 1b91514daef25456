/** Compiles one of the app's files for a build, to what the module hooks of `worker/app/` would give Node. */
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { transform, type TransformOptions } from 'esbuild';
import { createFilesMatcher } from 'get-tsconfig';
import { compilerFor, splitSourceMap, unwrapDynamicImports, withSourceMap } from '../app/hooks/compile.js';
import { ESM_SYNTAX, isEsModule } from '../app/import-graph.js';
import { readTsconfig } from '../app/tsconfig.js';
import type { Format } from './format.js';

/** The function lets the file declare its own `__dirname` or `require`. */
const AS_COMMONJS: TransformOptions = {
  format: 'cjs',
  platform: 'node',
  define: { 'import.meta': '_outlastMeta' },
  banner: `const _outlastMeta = { get url() { return require('node:url').pathToFileURL(__filename).href; }, dirname: __dirname, filename: __filename }; (() => {`,
  footer: '})();',
};

/** Resolves to JavaScript with an inline source map, or to `undefined` if Node can load the file as it is. */
export type CompileFile = (file: string, format: Format) => Promise<string | undefined>;

export function fileCompiler(tsconfig: string | undefined): CompileFile {
  const optionsFor = tsconfig === undefined ? undefined : createFilesMatcher(readTsconfig(tsconfig));

  async function byEsbuild(file: string, source: string, format: Format): Promise<string> {
    const { code } = await transform(source.replace(/^#!/, '//'), {
      loader: /\.[jt]sx$/.test(file) ? 'tsx' : /ts$/.test(file) ? 'ts' : 'js',
      sourcefile: file,
      sourcemap: 'inline',
      target: `node${process.versions.node}`,
      keepNames: true,
      tsconfigRaw: optionsFor?.(file) as TransformOptions['tsconfigRaw'],
      ...(format === 'commonjs' ? AS_COMMONJS : { format: 'esm' }),
    });
    return unwrapDynamicImports(code);
  }

  return async (file, format) => {
    const source = readFileSync(file, 'utf8');
    const isNative = isEsModule(file) ? format === 'module' : !ESM_SYNTAX.test(source);
    if (/\.[cm]?js$/.test(file) && isNative) return undefined;
    const compiled = compilerFor(file, tsconfig)?.(format) ?? (await byEsbuild(file, source, format));
    const { code, map } = splitSourceMap(compiled);
    const movable = { ...map, sources: [encodeURIComponent(basename(file))], sourcesContent: undefined };
    return withSourceMap(code.replace(/^#!/, '//'), JSON.stringify(movable));
  };
}
