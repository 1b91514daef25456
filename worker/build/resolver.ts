import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { context, type PluginBuild } from 'esbuild';

/** Finds the file that a specifier means, with tsconfig's paths and TypeScript's extensions. */
export interface Resolver {
  resolve(specifier: string, importer: string, how: 'import' | 'require'): Promise<string | undefined>;
  close(): Promise<void>;
}

export async function openResolver(folder: string, tsconfig: string | undefined): Promise<Resolver> {
  let build: PluginBuild;
  const { dispose } = await context({
    absWorkingDir: folder,
    bundle: true,
    platform: 'node',
    // Without these, esbuild would also take the files that packages offer only to bundlers.
    conditions: [],
    mainFields: ['main'],
    resolveExtensions: ['.ts', '.tsx', '.jsx', '.js', '.json'],
    ...(tsconfig ? { tsconfig } : { tsconfigRaw: {} }),
    logLevel: 'silent',
    plugins: [{ name: 'outlast', setup: (given) => void (build = given) }],
  });
  return {
    async resolve(specifier, importer, how) {
      const kind = how === 'import' ? 'import-statement' : 'require-call';
      const { path, external } = await build.resolve(specifier, { importer, resolveDir: dirname(importer), kind });
      if (!path || external) return undefined;
      // As for the compiler, `x.js` means `x.ts` even if an old `x.js` is beside it.
      const typescript = path.replace(/\.([cm]?)js$/, '.$1ts');
      const isSibling = /\.[cm]?tsx?$/.test(importer) && !/[/\\]node_modules[/\\]/.test(path) && existsSync(typescript);
      return resolve(isSibling ? typescript : path);
    },
    close: dispose,
  };
}
