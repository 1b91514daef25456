interface LoaderContext {
  resourcePath: string;
  getOptions(): { sourceOf(path: string): string };
}

/** A webpack loader that gives generated code in place of a file. As a pitch, it runs before the file is even read. */
export function pitch(this: LoaderContext): string {
  return this.getOptions().sourceOf(this.resourcePath);
}
