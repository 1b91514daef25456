import { digestOf } from '../../storage/hash.js';

/** Names the code of a deploy. The source map is left out, since Temporal's SDK writes the working directory into it. */
export function bundleHash({ code }: { code: string }): string {
  return digestOf(code.slice(0, code.lastIndexOf('//# sourceMappingURL=')).trimEnd());
}

/** Names all the code that a run is loaded with: the bundle, and the stored code if the run is on any. */
export function sandboxHash(bundle: string, stored?: { version: string }): string {
  return stored ? digestOf(bundle, stored.version) : bundle;
}
