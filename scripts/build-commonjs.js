// Copies the build to dist/cjs as CommonJS, file for file, for loaders that cannot require an ES module, such as jest's.
// package.json exports the copy as `default`, not `require`: under `"module": "commonjs"`, TypeScript 6 could otherwise
// import a type from it, but not name that type in a declaration file.
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, posix } from 'node:path';
import { build } from 'esbuild';

const OUT = 'dist/cjs';
const files = readdirSync('dist', { recursive: true })
  .map((file) => file.replaceAll('\\', '/'))
  // Processes and threads are always started from the ES modules.
  .filter((file) => !/^cli\/|-main\./.test(file));

const options = { outdir: OUT, outbase: 'dist', format: 'cjs', platform: 'node', target: 'node20', logLevel: 'error' };

/** `import.meta` describes the ES module, so that a path which is derived from it leads to the ES modules too. */
function importMetaOf(file) {
  const original = posix.relative(posix.dirname(`${OUT}/${file}`), `dist/${file}`);
  const url = `new URL('${original}', require('node:url').pathToFileURL(__filename)).href`;
  return {
    define: { 'import.meta': 'importMeta' },
    banner: { js: `'use strict';\nconst importMeta = { url: ${url}, ...(typeof jest === 'object' && { jest }) };` },
  };
}

/** `mime` has no CommonJS form, so the file that uses it includes it. */
const withMime = {
  bundle: true,
  banner: { js: `/*! Includes mime.\n${readFileSync('node_modules/mime/LICENSE', 'utf8')}*/` },
  plugins: [
    {
      name: 'only mime',
      setup: ({ onResolve }) =>
        onResolve({ filter: /./ }, ({ kind, path, importer }) => ({
          external:
            kind !== 'entry-point' && path !== 'mime/lite' && !importer.includes(join('node_modules', 'mime', '/')),
        })),
    },
  ],
};

function convert(file) {
  const code = readFileSync(`dist/${file}`, 'utf8');
  // Jest has no import(), so it becomes require(). A file that imports a path it computed is loading the user's code.
  const keepsImport = /\bimport\(\w/.test(code);
  return build({
    ...options,
    entryPoints: [`dist/${file}`],
    supported: { 'dynamic-import': keepsImport },
    ...(code.includes('import.meta') && importMetaOf(file)),
    ...(code.includes("from 'mime/lite'") && withMime),
  });
}

await Promise.all(files.filter((file) => file.endsWith('.js')).map(convert));
for (const file of files.filter((name) => /\.(d\.c?ts|cjs)$/.test(name))) cpSync(`dist/${file}`, `${OUT}/${file}`);

const { sideEffects } = JSON.parse(readFileSync('package.json', 'utf8'));
const manifest = { type: 'commonjs', sideEffects: sideEffects.map((path) => path.replace('./dist/', './')) };
writeFileSync(`${OUT}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`);
