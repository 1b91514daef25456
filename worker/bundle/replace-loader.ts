interface LoaderContext {
  resourcePath: string;
  cacheable(flag: boolean): void;
  getOptions(): { sourceOf(path: string): string };
}

/**
 * A webpack loader that returns generated code in place of a file. As a pitching loader, it runs before the file is
 * read.
 */
export function pitch(this: LoaderContext): string {
  this.cacheable(false);
  return this.getOptions().sourceOf(this.resourcePath);
}
