/** Node's hooks for ES modules. They come before tsx's, and work both in Node's hooks thread and synchronously. */
import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { type Compile, compilerFor } from './compile.js';
import { EMPTY_MODULE, MAYBE_TYPES, requiredSource, SERVER_ONLY } from './stand-ins.js';

export interface HookData {
  tsconfig: string | undefined;
  /** Receives the URL of each module that is loaded. */
  imports?: { postMessage(url: string): void };
}

type Next<Context, Output> = (name: string, context: Context) => Output | Promise<Output>;

let data: HookData;

export function initialize(given: HookData): void {
  data = given;
}

export function resolve(
  specifier: string,
  context: ResolveHookContext,
  next: Next<ResolveHookContext, ResolveFnOutput>,
): ReturnType<typeof next> {
  const empty = (): ResolveFnOutput => ({ url: pathToFileURL(EMPTY_MODULE).href, shortCircuit: true });
  if (specifier === SERVER_ONLY) return empty();
  if (!specifier.startsWith(MAYBE_TYPES)) return next(specifier, context);
  try {
    const resolved = next(specifier.slice(MAYBE_TYPES.length), context);
    return resolved instanceof Promise ? resolved.catch(empty) : resolved;
  } catch {
    return empty();
  }
}

export function load(
  url: string,
  context: LoadHookContext,
  next: Next<LoadHookContext, LoadFnOutput>,
): ReturnType<typeof next> {
  if (!url.startsWith('file:') || context.conditions?.includes('require')) return next(url, context);
  // tsx may have put its query into the path of a CommonJS file.
  const file = fileURLToPath(url.replace(/%3F.*/, ''));
  data.imports?.postMessage(pathToFileURL(file).href);
  const compile = compilerFor(file, data.tsconfig);
  if (!compile) return next(url, context);
  if (context.format === 'module') return { format: 'module', source: compile('module'), shortCircuit: true };

  const loaded = next(url, context);
  const replace = (output: LoadFnOutput): LoadFnOutput => asCommonJs(output, file, compile);
  return loaded instanceof Promise ? loaded.then(replace) : replace(loaded);
}

/** For a CommonJS file that an ES module imports. */
function asCommonJs(loaded: LoadFnOutput, file: string, compile: Compile): LoadFnOutput {
  if ((loaded as { shouldBeReloadedByCJSLoader?: boolean }).shouldBeReloadedByCJSLoader) return loaded;
  return { ...loaded, source: requiredSource(file, compile('commonjs')) };
}
