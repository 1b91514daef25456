/**
 * Gives Node a build's JavaScript in place of each ES module of the app. A module keeps the URL of its source, so what
 * it finds relative to itself is the same, built or not. The hooks work both in Node's hooks thread and synchronously.
 */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type { LoadFnOutput, LoadHookContext, ResolveFnOutput, ResolveHookContext } from 'node:module';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { EMPTY_MODULE, MAYBE_TYPES, requiredSource, SERVER_ONLY } from '../app/hooks/stand-ins.js';
import type { CompiledModule } from './format.js';

/** By absolute path, with absolute targets. */
export type ModuleTable = Map<string, CompiledModule>;

type Next<Context, Output> = (name: string, context: Context) => Output | Promise<Output>;

const table: ModuleTable = new Map();

export function initialize(modules: ModuleTable): void {
  for (const [file, module] of modules) table.set(file, module);
}

function moduleAt(url: string | undefined): CompiledModule | undefined {
  return url?.startsWith('file:') ? table.get(fileURLToPath(url)) : undefined;
}

export function resolve(
  written: string,
  context: ResolveHookContext,
  next: Next<ResolveHookContext, ResolveFnOutput>,
): ReturnType<typeof next> {
  if ([...context.conditions].includes('require')) return next(written, context);
  const found = (file: string): ResolveFnOutput => ({ url: pathToFileURL(file).href, shortCircuit: true });
  const specifier = written.replace(MAYBE_TYPES, '');
  const targets = moduleAt(context.parentURL)?.import ?? {};
  if (Object.hasOwn(targets, specifier)) return found(targets[specifier] as string);
  if (specifier === SERVER_ONLY) return found(EMPTY_MODULE);

  function otherwise(error: unknown): ResolveFnOutput {
    if (specifier !== written) return found(EMPTY_MODULE);
    try {
      // Unbuilt source may leave out a package's file extension, as in `lodash/get`.
      if (!/^ERR_(MODULE_NOT_FOUND|UNSUPPORTED_DIR_IMPORT)$/.test((error as { code: string }).code)) throw error;
      return found(createRequire(context.parentURL as string).resolve(specifier));
    } catch {
      throw error;
    }
  }
  try {
    const resolved = next(specifier, context);
    return resolved instanceof Promise ? resolved.catch(otherwise) : resolved;
  } catch (error) {
    return otherwise(error);
  }
}

export function load(
  url: string,
  context: LoadHookContext,
  next: Next<LoadHookContext, LoadFnOutput>,
): ReturnType<typeof next> {
  if (!url.startsWith('file:') || [...(context.conditions ?? [])].includes('require')) return next(url, context);
  const file = fileURLToPath(url);
  const { module, commonjs } = table.get(file)?.code ?? {};
  if (module !== undefined) return { format: 'module', source: module, shortCircuit: true };
  if (commonjs !== undefined && !table.get(file)?.isEsModule)
    return { format: 'commonjs', source: requiredSource(file, commonjs), shortCircuit: true };
  if (file.endsWith('.json') && !context.importAttributes?.type)
    return { format: 'module', source: jsonModule(readFileSync(file, 'utf8')), shortCircuit: true };
  return next(url, context);
}

/** Unbuilt source may import JSON with no attribute, and import its fields by name. */
function jsonModule(text: string): string {
  const json = text.replace(/^\ufeff/, '');
  const value: unknown = JSON.parse(json);
  const names = typeof value === 'object' && !Array.isArray(value) ? Object.keys(value ?? {}) : [];
  const fields = names
    .filter((name) => name !== 'default' && /^[\w$]+$/.test(name))
    .map((name, index) => `const field${index} = json["${name}"]; export { field${index} as "${name}" };`);
  return [`const json = JSON.parse(${JSON.stringify(json)});`, 'export default json;', ...fields].join('\n');
}
