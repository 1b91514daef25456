/** Compiles with swc the files that tsx would get wrong: it cannot emit decorator metadata, and ignores `"jsx": "preserve"`. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname } from 'node:path';
import type * as Swc from '@swc/core';
import type { TsConfigJson, TsConfigResult } from 'get-tsconfig';
import { messageOf } from '../../../common/text.js';
import { readTsconfig, tsconfigOf } from '../tsconfig.js';
import { repairDesignTypes } from './design-types.js';

type CompilerOptions = TsConfigJson.CompilerOptions;

const TYPESCRIPT = /\.([cm]?ts|tsx)$/;
const JSX = /\.[jt]sx$/;
const DYNAMIC_IMPORT = /(?<![\w$.])import\((['"`])[^'"`\n]+\1\)/g;
const DEFAULT_IMPORT = /^\s*import\s+(?!type\s)[\w$]+\s*(,|from\b)|\bdefault as\b/m;
/** Written without its `//#`, because jest would read the whole comment as the source map of this file. */
const SOURCE_MAP_URL = 'sourceMappingURL=data:application/json;base64,';
const MODULES: Record<string, Swc.ModuleConfig> = {
  module: { type: 'nodenext' },
  commonjs: { type: 'commonjs', ignoreDynamic: true, exportInteropAnnotation: true },
};

/** Returns the file as JavaScript with an inline source map. */
export type Compile = (format: 'module' | 'commonjs') => string;

/** How to compile a file, unless tsx can. A package of the workspace may have a tsconfig of its own. */
export function compilerFor(file: string, appTsconfig: string | undefined): Compile | undefined {
  if (!(TYPESCRIPT.test(file) || JSX.test(file)) || /[/\\]node_modules[/\\]/.test(file)) return undefined;
  const tsconfigs = [tsconfigOf(dirname(file)), appTsconfig].flatMap(readIfPossible);
  const withMetadata = tsconfigs.find(({ config }) => config.compilerOptions?.emitDecoratorMetadata);
  const tsconfig = withMetadata ?? tsconfigs[0];
  const needed = (withMetadata && TYPESCRIPT.test(file)) || (JSX.test(file) && !hasClassicJsx(file, tsconfig));
  return needed ? (format) => compile(file, format, tsconfig) : undefined;
}

/** A package's tsconfig may extend one that is installed only for development. The app's own has been read already. */
function readIfPossible(path: string | undefined): TsConfigResult[] {
  try {
    return path ? [readTsconfig(path)] : [];
  } catch {
    return [];
  }
}

function hasClassicJsx(file: string, tsconfig?: TsConfigResult): boolean {
  const { jsx, jsxFactory } = tsconfig?.config.compilerOptions ?? {};
  return jsx === 'react' || jsxFactory !== undefined || /@jsx\s/.test(readFileSync(file, 'utf8'));
}

function compile(file: string, format: 'module' | 'commonjs', tsconfig?: TsConfigResult): string {
  const options = tsconfig?.config.compilerOptions ?? {};
  const source = readFileSync(file, 'utf8');
  const jsc = languageOptions(file, options, hasClassicJsx(file, tsconfig));
  const module = MODULES[format];
  let output: Swc.Output;
  if (options.emitDecoratorMetadata && source.includes('@')) {
    const first = transform(file, source, { jsc, module: format === 'module' ? module : undefined });
    // The second pass drops the imports that the repair has left unused.
    output = transform(file, repairDesignTypes(first.code, file, tsconfig), { jsc, module, inputSourceMap: first.map });
  } else {
    output = transform(file, source, { jsc, module });
  }
  return withSourceMap(withInterop(output.code, source, options), output.map ?? '');
}

export function withSourceMap(code: string, json: string): string {
  return `${code}\n//# ${SOURCE_MAP_URL}${Buffer.from(json).toString('base64')}`;
}

/** The reverse of `withSourceMap`. */
export function splitSourceMap(text: string): { code: string; map: object } {
  const start = text.lastIndexOf(`\n//# ${SOURCE_MAP_URL}`);
  const json = Buffer.from(text.slice(text.indexOf(',', start) + 1), 'base64').toString();
  return { code: text.slice(0, start), map: JSON.parse(json) as object };
}

/** As under tsx, `import()` of a module that was compiled to CommonJS resolves to its exports. */
export function unwrapDynamicImports(code: string): string {
  return code.replace(DYNAMIC_IMPORT, '$&.then((m) => (m.default?.__esModule ? m.default : m))');
}

function withInterop(code: string, source: string, { esModuleInterop }: CompilerOptions): string {
  const unwrapped = unwrapDynamicImports(code);
  if (esModuleInterop || DEFAULT_IMPORT.test(source)) return unwrapped;
  // As under tsc without that option, `import * as dayjs from 'dayjs'` is the function itself.
  return unwrapped.replaceAll('_interop_require_wildcard(require(', '(require(');
}

function languageOptions(file: string, options: CompilerOptions, classicJsx: boolean): Swc.JscConfig {
  return {
    target: 'es2022',
    parser: { syntax: 'typescript', tsx: JSX.test(file), decorators: true },
    keepClassNames: true,
    experimental: { keepImportAttributes: true },
    transform: {
      ...(options.experimentalDecorators ? { legacyDecorator: true } : { decoratorVersion: '2022-03' }),
      decoratorMetadata: options.emitDecoratorMetadata ?? false,
      // get-tsconfig sets it for the targets that imply it.
      useDefineForClassFields: options.useDefineForClassFields ?? options.target === undefined,
      verbatimModuleSyntax: options.verbatimModuleSyntax ?? false,
      react: classicJsx
        ? { runtime: 'classic', pragma: options.jsxFactory, pragmaFrag: options.jsxFragmentFactory }
        : { runtime: 'automatic', importSource: options.jsxImportSource },
    },
  };
}

function transform(file: string, source: string, options: Swc.Options): Swc.Output {
  // Loaded here, so that an app which does not need it does not pay for it.
  const swc = createRequire(import.meta.url)('@swc/core') as typeof Swc;
  try {
    return swc.transformSync(source, {
      filename: file,
      sourceFileName: file,
      swcrc: false,
      sourceMaps: true,
      inputSourceMap: false,
      ...options,
    });
  } catch (error) {
    const [, what, line] = /^\s*[x×] (.+)\n[^]*?\[.*:(\d+):\d+\]/.exec(messageOf(error)) ?? [];
    // In esbuild's form, so that a syntax error reads the same from both compilers.
    throw line ? new SyntaxError(`${file}:${line}:0: ERROR: ${what}`) : error;
  }
}
