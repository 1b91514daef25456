// Bundles console/ into a module of strings, which the handler imports when a browser first asks for the page.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { buildSync } from 'esbuild';

const bundle = (entry, options) =>
  buildSync({ entryPoints: [entry], bundle: true, minify: true, write: false, ...options }).outputFiles[0].text;

const preactLicense = readFileSync('node_modules/preact/LICENSE', 'utf8');
const files = {
  js: bundle('console/main.tsx', { target: 'es2022', banner: { js: `/*! Includes Preact.\n${preactLicense}*/` } }),
  css: bundle('console/styles/index.css'),
  svg: readFileSync('console/icon.svg', 'utf8'),
};
const json = JSON.stringify(files);
const version = createHash('sha256').update(json).digest('hex').slice(0, 12);
writeFileSync(
  'dist/http/routes/console-files.js',
  `export const files = ${json};\nexport const version = '${version}';\n`,
);
