interface LoaderContext {
  resourcePath: string;
  cacheable(flag: boolean): void;
  getOptions(): { sourceOf(path: string): string };
}

/** A webpack loader that gives generated code in place of a file. As a pitch, it runs before the file is even read. */
export function pitch(this: LoaderContext): string {
  this.cacheable(false);
  return this.getOptions().sourceOf(this.resourcePath);
}
