import { fileURLToPath } from 'node:url';
import { type BundleOptions, bundleWorkflowCode, DefaultLogger } from '@temporalio/worker';
import type { OutlastError } from '../../contract/errors/outlast-error.js';
import { versionOf } from '../../storage/code.js';
import { digestOf } from '../../storage/hash.js';
import type { App } from '../app/load.js';
import { PAYLOAD_CONVERTER } from '../temporal/data-converter.js';
import { scratchFolder } from '../process/scratch.js';
import { type Bundle, stampOf } from './cache.js';
import { importError } from './check-imports.js';
import type { Compiler } from './compilation.js';
import { bundleContracts } from './contracts.js';
import { extractCode, type ExtractedCode } from './extract-code.js';
import { readThroughCache } from '../temporal-internals/bundler-files.js';
import { sandboxLoadError } from '../temporal-internals/sandbox-globals.js';
import { ENTRY, generateModules, INTERCEPTORS, pinnedOperations, PRELOAD, REFLECT_METADATA } from './generate.js';
import { ignoreByteOrderMarks } from './json-files.js';
import { configure, keepingModules, SHARED_BY_RUNS } from './webpack-config.js';

const SELF = fileURLToPath(import.meta.url);

export type BundlerOptions = Pick<
  BundleOptions,
  'workflowInterceptorModules' | 'ignoreModules' | 'preloadModules' | 'webpackConfigHook'
>;

/**
 * Bundles the app's workflow code with stubs for its steps, and lists the files that it read. `incremental` keeps
 * webpack's work between builds, which makes the first a fifth slower and each later one three times as fast.
 */
export async function compileBundle(
  app: App,
  options: BundlerOptions = {},
  incremental = false,
): Promise<{ bundle: Bundle; files: string[] }> {
  const generated = generateModules(app, options.workflowInterceptorModules);
  let appError: OutlastError | undefined;
  let files: string[] = [];
  let extracted: ExtractedCode | undefined;
  const inspect = (compiler: Compiler): void =>
    compiler.hooks.done.tap('outlast', ({ compilation }) => {
      appError = importError(app, compilation, options.ignoreModules ?? []);
      files = [...compilation.fileDependencies];
      if (!appError) extracted = extractCode(app, compilation);
    });

  const build = (withMetadata: boolean): Promise<{ code: string }> =>
    bundleWorkflowCode({
      ...options,
      workflowsPath: ENTRY,
      workflowInterceptorModules: [INTERCEPTORS],
      preloadModules: [...SHARED_BY_RUNS, PRELOAD, ...(options.preloadModules ?? [])],
      payloadConverterPath: PAYLOAD_CONVERTER,
      logger: new DefaultLogger('ERROR', () => {}),
      webpackConfigHook(stock) {
        const plugins = [...(stock.plugins ?? []), inspect, readThroughCache, ignoreByteOrderMarks];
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
        return keepingModules(options.webpackConfigHook?.(config) ?? config);
      },
    });
  const bundlingContracts = bundleContracts(app);
  let building = build(false);
  await Promise.allSettled([building]);
  // Metadata imports the classes that it names, which may need Node. So it is emitted only if something can record it.
  if (!appError && files.some((file) => REFLECT_METADATA.test(file)))
    await Promise.allSettled([(building = build(true))]);
  if (appError) throw appError;
  const { code } = await building;
  if ((appError = sandboxLoadError(app, code))) throw appError;

  const contracts = await bundlingContracts;
  const { code: appCode, provides } = extracted as ExtractedCode;
  const stored = `${JSON.stringify(appCode)}\n${contracts.script}`;
  const bundle = {
    code,
    stored,
    version: versionOf(stored),
    operations: Object.keys(appCode.operations),
    pinned: pinnedOperations(app),
    provides,
  };
  return { bundle, files: [...new Set([...files, ...contracts.files, SELF])] };
}
