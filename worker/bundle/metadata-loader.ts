import { compilerFor, splitSourceMap } from '../app/hooks/compile.js';
import { MAYBE_TYPES } from '../app/hooks/stand-ins.js';

interface LoaderContext {
  resourcePath: string;
  cacheable(flag: boolean): void;
  callback(error: null, source: string, map?: unknown): void;
  getOptions(): { tsconfig: string | undefined };
}

/** A webpack loader that compiles a file with decorator metadata, as it is compiled for a step, if its tsconfig asks for that. */
export default function withMetadata(this: LoaderContext, source: string): void {
  this.cacheable(false);
  const compile = source.includes('@') ? compilerFor(this.resourcePath, this.getOptions().tsconfig) : undefined;
  if (!compile) return this.callback(null, source);
  // The map has the file's absolute path, which must not be in the code, whose hash is the version.
  const { code, map } = splitSourceMap(compile('module'));
  this.callback(null, code.replaceAll(MAYBE_TYPES, ''), map);
}
