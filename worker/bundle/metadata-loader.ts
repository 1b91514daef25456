import { compilerFor } from '../app/hooks/compile.js';
import { MAYBE_TYPES } from '../app/hooks/stand-ins.js';

interface LoaderContext {
  resourcePath: string;
  cacheable(flag: boolean): void;
  getOptions(): { tsconfig: string | undefined };
}

/** A webpack loader that compiles a file with decorator metadata, as it is compiled for a step, if its tsconfig asks for that. */
export default function withMetadata(this: LoaderContext, source: string): string {
  this.cacheable(false);
  const compile = source.includes('@') ? compilerFor(this.resourcePath, this.getOptions().tsconfig) : undefined;
  return compile?.('module').replaceAll(MAYBE_TYPES, '') ?? source;
}
