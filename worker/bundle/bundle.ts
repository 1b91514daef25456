import { digestOf } from '../../storage/hash.js';
import type { App } from '../app/load.js';
import { tsconfigOf } from '../app/tsconfig.js';
import type { Build } from '../build/format.js';
import { buildError, readBundle } from '../build/read.js';
import { importPastJest, isUnderJest } from '../jest/past-jest.js';
import { type Bundle, lastBundle, writeCached } from './cache.js';
import type { BundlerOptions } from './compile-bundle.js';
import { generateModules, isUnderActivities, pinnedOperations } from './generate.js';

/** The app's workflow code with stubs for its steps. It is bundled only if there is no build, and a file in it has changed. */
export async function bundleApp(app: App, options: BundlerOptions = {}, incremental = false): Promise<Bundle> {
  if (app.build) return builtBundle(app.build, options);
  if (isUnderJest) {
    // Webpack loads its parts with import().
    const native = await importPastJest<{ bundleApp: typeof bundleApp }>(new URL('./bundle.js', import.meta.url));
    return native.bundleApp(app, options, incremental);
  }
  const generated = generateModules(app, options.workflowInterceptorModules);
  const key = digestOf(JSON.stringify([[...generated], pinnedOperations(app), options, tsconfigOf(app.folder)]));
  // The effect of a user's hook cannot be part of the cache key, so such a bundle is never cached.
  const cached = options.webpackConfigHook ? undefined : lastBundle(app.folder, key);
  if (cached) return cached;

  const startedMs = Date.now();
  const { compileBundle } = await import('./compile-bundle.js');
  const { bundle, files } = await compileBundle(app, options, incremental);
  const inputs = files.filter((file) => !isUnderActivities(app, file));
  if (!options.webpackConfigHook) writeCached(app.folder, key, bundle, inputs, startedMs);
  return bundle;
}

function builtBundle(build: Build, options: BundlerOptions): Bundle {
  if (
    Object.values(options)
      .flat()
      .every((value) => value === undefined)
  )
    return readBundle(build);
  throw buildError(
    build.folder,
    'has its workflow bundle already, so "bundlerOptions" and "interceptors.workflowModules" cannot apply',
    "Leave them out, or name the app's own folder to run its source.",
  );
}
