// Preloaded into every process and thread of a built app. Loading a compiler or a bundler is then an error.
const Module = require('node:module');

const COMPILER = /node_modules[/\\](tsx|esbuild|@swc|swc-loader|webpack|typescript)[/\\]/;
const load = Module.prototype.load;
Module.prototype.load = function (file) {
  if (COMPILER.test(file)) throw new Error(`A compiler was loaded: ${file}`);
  return load.call(this, file);
};
