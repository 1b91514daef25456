import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { compilerFor } from './hooks/compile.js';
import { SERVER_ONLY } from './hooks/stand-ins.js';
import { ESM_SYNTAX, importGraph, isEsModule, requirePath, type SourceFile } from './import-graph.js';
import { tsconfigOf } from './tsconfig.js';

const JAVASCRIPT = /\.[cm]?js$/;

/**
 * Whether the process, as it is, would fail to load these files: compiled JavaScript needs no hooks, and nor does
 * TypeScript under a loader of the host's own. This is decided beforehand, since Node never tries a failed import again.
 */
export function needsHooks(folder: string, files: string[]): boolean {
  const tsconfig = tsconfigOf(folder);
  for (const source of importGraph(files)) {
    const { file, specifiers } = source;
    if (specifiers.some((specifier) => specifier === SERVER_ONLY || requirePath(specifier, file) === undefined)) {
      return true;
    }
    if (hostLoads(file, tsconfig)) continue;
    if (!JAVASCRIPT.test(file) || !nodeLoads(source)) return true;
  }
  return false;
}

function hostLoads(file: string, tsconfig: string | undefined): boolean {
  const { extensions } = createRequire(file);
  if (!extensions[extname(file).replace(/^\.[cm]ts$/, '.ts')] || !extensions['.ts']) return false;
  const flags = [...process.execArgv, process.env.NODE_OPTIONS].join(' ');
  if (isEsModule(file) && !/--(import|(experimental-)?loader)\b/.test(flags)) return false;
  const hostUsesTsx = Symbol.for('tsx:global-cjs-loader-count') in globalThis;
  return hostUsesTsx ? !compilerFor(file, tsconfig) : !JAVASCRIPT.test(file);
}

/** Unlike `require` and tsx, Node's `import` takes only a file's whole name, and JSON only with an attribute. */
function nodeLoads({ file, text, specifiers }: SourceFile): boolean {
  if (!isEsModule(file)) return !ESM_SYNTAX.test(text);
  return specifiers.every((specifier) => {
    if (specifier.endsWith('.json')) return /\bwith\s*\{\s*type\b/.test(text);
    if (/^(@[^/]+\/)?[^./][^/]*$/.test(specifier)) return true;
    const target = requirePath(specifier, file);
    return !target || ['.js', '.json', '/index.js'].every((ending) => requirePath(specifier + ending, file) !== target);
  });
}
