import { fileURLToPath } from 'node:url';
import { SERVER_ONLY } from '../app/hooks/stand-ins.js';
import type { App } from '../app/load.js';
import { tsconfigOf } from '../app/tsconfig.js';
import { adaptStockRules } from '../temporal-internals/webpack-rules.js';
import type { WebpackConfiguration } from './compilation.js';
import { ENTRY, INTERCEPTORS, isUnderActivities, PRELOAD, STUB_RUNTIME } from './generate.js';
import { replaceArkType } from './replace-arktype.js';

const ours = (path: string): string => fileURLToPath(new URL(path, import.meta.url));

/** Every other module is evaluated afresh for each run. */
export const SHARED_BY_RUNS = ['run/structured-clone', 'index', 'bundled', 'stored-code', 'helper-workflows'].map(
  (name) => ours(`../../workflows/${name}.js`),
);

/** Temporal's webpack configuration, with our changes. `generated` has the source of each module that is replaced. */
export function configure(
  stock: WebpackConfiguration,
  app: App,
  generated: Map<string, string>,
  withMetadata: boolean,
): WebpackConfiguration {
  const rules = adaptStockRules(stock, [/node_modules/, ours('../../')]);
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
    test: (path: string) => [ENTRY, INTERCEPTORS, PRELOAD].includes(path) || isUnderActivities(app, path),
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
      rules: [...rules, { resolve: { fullySpecified: false } }, shared, metadata, strip, replace, replaceArkType],
    },
    resolve: {
      ...stock.resolve,
      tsconfig: tsconfigOf(app.folder) ?? false,
      extensions: ['.ts', '.js', '.mts', '.mjs', '.cts', '.cjs', '.tsx', '.jsx'],
      extensionAlias: { '.js': ['.ts', '.js', '.tsx'], '.mjs': ['.mts', '.mjs'], '.cjs': ['.cts', '.cjs'] },
      alias: {
        ...stock.resolve?.alias,
        [`${SERVER_ONLY}$`]: false,
        [`${STUB_RUNTIME}$`]: ours('../../workflows/bundled.js'),
        outlast$: ours('../../contract/index.js'),
        'outlast/workflows$': ours('../../workflows/index.js'),
      },
    },
  };
}

/** Stored code refers to modules and their exports by name, so a user's hook may not rename, merge or drop them. */
export function keepingModules(config: WebpackConfiguration): WebpackConfiguration {
  const kept = { usedExports: false, mangleExports: false, concatenateModules: false };
  return { ...config, optimization: { ...config.optimization, ...kept } };
}
