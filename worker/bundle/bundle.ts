import { fileURLToPath } from 'node:url';
import { type BundleOptions, bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import type { OutlastError } from '../../contract/errors.js';
import { digestOf } from '../../storage/hash.js';
import { SERVER_ONLY } from '../app/hooks/stand-ins.js';
import type { App } from '../app/load.js';
import { tsconfigOf } from '../app/tsconfig.js';
import { PAYLOAD_CONVERTER } from '../data-converter.js';
import { importPastJest, isUnderJest } from '../past-jest.js';
import { scratchFolder } from '../scratch.js';
import { lastBundle, stampOf, writeCached } from './cache.js';
import { type Compiler, importMistake, type WebpackConfiguration } from './check-imports.js';
import { loadingMistake } from './check-loading.js';
import { ENTRY, generateModules, isUnderActivities, PRELOAD, REFLECT_METADATA } from './generate.js';
import { ignoreByteOrderMarks } from './json-files.js';

const ours = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

const SELF = ours('./bundle.js');
/** Every other module is evaluated afresh for each run. */
const SHARED_BY_RUNS = ['run/structured-clone', 'index', 'bundled', 'helper-workflows'].map((name) =>
  ours(`../../workflows/${name}.js`),
);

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
  // What a hook does cannot be told from outside.
  const cached = options.webpackConfigHook ? undefined : lastBundle(app.folder, key);
  if (cached) return { code: cached };

  const startedMs = Date.now();
  let mistake: OutlastError | undefined;
  let files: string[] = [];
  const inspect = (compiler: Compiler): void =>
    compiler.hooks.done.tap('outlast', ({ compilation }) => {
      mistake = importMistake(app, compilation, options.ignoreModules ?? []);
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
  if (!mistake && files.some((file) => REFLECT_METADATA.test(file)))
    await Promise.allSettled([(building = build(true))]);
  if (mistake) throw mistake;
  const { code } = await building;
  if ((mistake = loadingMistake(app, code))) throw mistake;
  if (!options.webpackConfigHook) writeCached(app.folder, key, code, [...files, SELF], startedMs);
  return { code };
}

function configure(
  stock: WebpackConfiguration,
  app: App,
  generated: Map<string, string>,
  withMetadata: boolean,
): WebpackConfiguration {
  const rules = (stock.module?.rules ?? []).map((rule) => {
    if (!rule || rule === '...') return rule;
    if (String(rule.test) === String(/\.ts$/)) return { ...rule, test: /\.[cm]?ts$/ };
    // The other rule reads the source maps that JavaScript files come with. Only the app's own are worth the time.
    return { ...rule, exclude: [/node_modules/, ours('../../')] };
  });
  // Nothing uses what the preloading imports, so webpack would leave it out, and every run would load these again.
  const shared = { include: [...SHARED_BY_RUNS, PRELOAD], sideEffects: true };
  const strip = {
    test: /\.[cm]?[jt]s$/,
    exclude: [/node_modules/, ours('../../')],
    enforce: 'post' as const,
    loader: ours('./strip-contracts.js'),
  };
  const metadata = withMetadata && {
    test: /\.[cm]?ts$/,
    enforce: 'pre' as const,
    loader: ours('./metadata-loader.js'),
    options: { tsconfig: tsconfigOf(app.folder) },
  };
  const replace = {
    test: (path: string) => path === ENTRY || path === PRELOAD || isUnderActivities(app, path),
    type: 'javascript/auto',
    enforce: 'post' as const,
    loader: ours('./replace-loader.js'),
    options: { sourceOf: (path: string) => generated.get(path) ?? 'export {};' },
  };
  return {
    ...stock,
    context: app.folder,
    // Lines are enough for a stack trace, and a full map doubles the time of a build and of a worker's start.
    devtool: 'inline-nosources-cheap-module-source-map',
    // Skips modules that are only passed through, so that importing OutlastError does not load zod for every run.
    optimization: { ...stock.optimization, sideEffects: true },
    module: {
      ...stock.module,
      rules: [...rules, { resolve: { fullySpecified: false } }, shared, metadata, strip, replace],
    },
    resolve: {
      ...stock.resolve,
      tsconfig: tsconfigOf(app.folder) ?? false,
      extensions: ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.tsx', '.jsx'],
      extensionAlias: { '.js': ['.ts', '.js', '.tsx'], '.mjs': ['.mts', '.mjs'], '.cjs': ['.cts', '.cjs'] },
      alias: {
        ...stock.resolve?.alias,
        [`${SERVER_ONLY}$`]: false,
        outlast$: ours('../../contract/index.js'),
        'outlast/workflows$': ours('../../workflows/index.js'),
      },
    },
  };
}
