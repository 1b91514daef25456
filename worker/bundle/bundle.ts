import { fileURLToPath } from 'node:url';
import { type BundleOptions, bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { digestOf } from '../../storage/hash.js';
import type { App } from '../app/load.js';
import { tsconfigOf } from '../app/tsconfig.js';
import { PAYLOAD_CONVERTER } from '../temporal/data-converter.js';
import { importPastJest, isUnderJest } from '../jest/past-jest.js';
import { scratchFolder } from '../process/scratch.js';
import { lastBundle, stampOf, writeCached } from './cache.js';
import { type Compiler, importError } from './check-imports.js';
import { sandboxLoadError } from '../temporal-internals/sandbox-globals.js';
import { ENTRY, generateModules, isUnderActivities, PRELOAD, REFLECT_METADATA } from './generate.js';
import { ignoreByteOrderMarks } from './json-files.js';
import { configure, SHARED_BY_RUNS } from './webpack-config.js';

const SELF = fileURLToPath(import.meta.url);

export type BundlerOptions = Pick<
  BundleOptions,
  'workflowInterceptorModules' | 'ignoreModules' | 'preloadModules' | 'webpackConfigHook'
>;

/**
 * The app's workflow code with stubs for its steps. It is built only if a file in it has changed. `incremental` keeps
 * webpack's work between builds, which makes the first a fifth slower and each later one three times as fast.
 */
export async function bundleApp(
  app: App,
  options: BundlerOptions = {},
  incremental = false,
): Promise<{ code: string }> {
  if (isUnderJest) {
    // Webpack loads its parts with import().
    const native = await importPastJest<{ bundleApp: typeof bundleApp }>(new URL('./bundle.js', import.meta.url));
    return native.bundleApp(app, options, incremental);
  }
  const generated = generateModules(app);
  const key = digestOf(JSON.stringify([[...generated], options, tsconfigOf(app.folder)]));
  // The effect of a user's hook cannot be part of the cache key, so such a bundle is never cached.
  const cached = options.webpackConfigHook ? undefined : lastBundle(app.folder, key);
  if (cached) return { code: cached };

  const startedMs = Date.now();
  let appError: OutlastError | undefined;
  let files: string[] = [];
  const inspect = (compiler: Compiler): void =>
    compiler.hooks.done.tap('outlast', ({ compilation }) => {
      appError = importError(app, compilation, options.ignoreModules ?? []);
      files = [...compilation.fileDependencies].filter((file) => !isUnderActivities(app, file));
    });

  const build = (withMetadata: boolean): Promise<{ code: string }> =>
    bundleWorkflowCode({
      ...options,
      workflowsPath: ENTRY,
      preloadModules: [...SHARED_BY_RUNS, PRELOAD, ...(options.preloadModules ?? [])],
      payloadConverterPath: PAYLOAD_CONVERTER,
      logger: new DefaultLogger('ERROR', () => {}),
      webpackConfigHook(stock) {
        const plugins = [...(stock.plugins ?? []), inspect, ignoreByteOrderMarks];
        const config = configure({ ...stock, plugins }, app, generated, withMetadata);
        const cacheDirectory = incremental ? scratchFolder('webpack-1') : undefined;
        if (cacheDirectory) {
          config.cache = {
            type: 'filesystem',
            cacheDirectory,
            name: digestOf(app.folder),
            buildDependencies: { defaultWebpack: [] },
            version: stampOf(SELF).text,
          };
        }
        return options.webpackConfigHook?.(config) ?? config;
      },
    });
  let building = build(false);
  await Promise.allSettled([building]);
  // Metadata imports the classes that it names, which may need Node. So it is emitted only if something can record it.
  if (!appError && files.some((file) => REFLECT_METADATA.test(file)))
    await Promise.allSettled([(building = build(true))]);
  if (appError) throw appError;
  const { code } = await building;
  if ((appError = sandboxLoadError(app, code))) throw appError;
  if (!options.webpackConfigHook) writeCached(app.folder, key, code, [...files, SELF], startedMs);
  return { code };
}
