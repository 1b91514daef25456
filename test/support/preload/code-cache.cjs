const { readFileSync, renameSync, writeFileSync } = require('node:fs');
const Module = require('node:module');
const { join, sep } = require('node:path');
const { cachedDataVersionTag } = require('node:v8');
const { Script } = require('node:vm');

const PACKAGES = join(__dirname, '../../../node_modules/');
/** Code that comes from V8's cache cannot call `import()`. A comment that names a type this way does no harm. */
const DYNAMIC_IMPORT = /^(?!\s*\/?\*).*\bimport\(/m;
/** By then the functions that a start needs have run, so they are saved too. Most processes are killed, and never exit. */
const SAVE_AFTER_MS = 3000;

/**
 * Shares V8's compiled code for the CommonJS files of installed packages, among the processes that name one folder.
 * Outlast and the apps under test load as usual. Node has this built in from version 22.
 */
module.exports = function cacheCodeIn(folder) {
  const unsaved = new Map();

  function save() {
    for (const [path, script] of unsaved) {
      try {
        const partial = `${path}.${process.pid}.${Math.random()}`;
        writeFileSync(partial, script.createCachedData());
        renameSync(partial, path);
      } catch {
        // The suite has ended, and has removed the folder.
      }
    }
    unsaved.clear();
  }

  function compiled(source, filename) {
    const name = filename.slice(PACKAGES.length).replaceAll(sep, '+');
    const path = join(folder, `${name}.${source.length}.${cachedDataVersionTag()}`);
    const cachedData = attempt(() => readFileSync(path));
    if (!cachedData && DYNAMIC_IMPORT.test(source)) return undefined;
    const script = attempt(() => new Script(Module.wrap(source), { filename, cachedData }));
    if (script && !cachedData && unsaved.set(path, script).size === 1) setTimeout(save, SAVE_AFTER_MS).unref();
    return script?.runInThisContext();
  }

  const compile = Module.prototype._compile;
  Module.prototype._compile = function (source, filename, format) {
    const body = format !== 'module' && filename.startsWith(PACKAGES) && compiled(source, filename);
    if (!body) return compile.call(this, source, filename, format);
    // Node still makes the module's `require` and its other variables.
    this.compiledBody = body;
    return compile.call(this, 'return module.compiledBody.apply(this, arguments);', filename, format);
  };
};

function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}
