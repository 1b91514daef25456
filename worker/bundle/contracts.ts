import { dirname, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { Plugin } from 'esbuild';
import { SERVER_ONLY } from '../app/hooks/stand-ins.js';
import type { App } from '../app/load.js';
import { isUnderActivities, stubModule } from './generate.js';

const ours = (path: string): string => fileURLToPath(new URL(path, import.meta.url));
const ENTRY_POINTS: Record<string, string> = {
  outlast: ours('../../contract/index.js'),
  'outlast/workflows': ours('../../workflows/index.js'),
};

/**
 * Bundles the app's operations for Node, with their schemas, so that a run which stays on this version is still
 * validated by the contract that its code was written for. A task needs no copy, because it is a step.
 */
export async function bundleContracts(app: App): Promise<{ script: string; files: string[] }> {
  const operations = app.exports
    .filter(({ definition }) => definition.kind === 'operation')
    .map(({ file, exportName }) => `pick(require(${JSON.stringify(file)}), ${JSON.stringify(exportName)})`);
  if (operations.length === 0) return { script: '', files: [] };

  const standIns: Plugin = {
    name: 'outlast',
    setup(build) {
      build.onResolve({ filter: /^outlast(\/workflows)?$/ }, ({ path }) => ({ path: ENTRY_POINTS[path] }));
      build.onResolve({ filter: new RegExp(`^${SERVER_ONLY}$`) }, ({ path }) => ({ path, namespace: 'empty' }));
      build.onLoad({ filter: /./, namespace: 'empty' }, () => ({ contents: '' }));
      build.onLoad({ filter: /[\\/]activities[\\/]/ }, ({ path }) => {
        if (!isUnderActivities(app, path)) return undefined;
        const stubs = stubModule(app.exports.filter(({ file }) => file === path));
        return { contents: `const stepStub = () => () => {};\n${stubs}`, resolveDir: dirname(path) };
      });
    },
  };
  try {
    const { build } = await import('esbuild');
    const { outputFiles, metafile } = await build({
      stdin: {
        contents: `const pick = (file, name) => file[name] ?? file.default?.[name];\nmodule.exports = [${operations.join(', ')}];`,
        resolveDir: app.folder,
      },
      absWorkingDir: app.folder,
      bundle: true,
      platform: 'node',
      external: ['@temporalio/workflow', '@temporalio/common'],
      minify: true,
      keepNames: true,
      legalComments: 'none',
      plugins: [standIns],
      metafile: true,
      write: false,
      logLevel: 'silent',
    });
    const files = Object.keys(metafile.inputs).map((file) => resolve(app.folder, file));
    return { script: outputFiles[0]?.text ?? '', files };
  } catch {
    // Webpack's build reports the errors in the app. If only this build fails, runs use the deployed contracts.
    return { script: '', files: [] };
  }
}
