/* eslint-disable @typescript-eslint/no-require-imports -- The sandbox's thread is CommonJS. */
/**
 * Most of a worker's start goes to finding and compiling some 800 CommonJS files. This keeps V8's compiled form of each,
 * by the hash of its text. Every file is still read and run, so a cache that is old, damaged or missing only costs time.
 */
import crypto = require('node:crypto');
import fs = require('node:fs');
import Module = require('node:module');
import path = require('node:path');
import v8 = require('node:v8');
import vm = require('node:vm');

interface Loader {
  _resolveFilename(request: string, parent?: { path?: string }, ...rest: unknown[]): string;
  prototype: { _compile(this: Module, source: string, file: string, format?: string): unknown };
}

const HASH_BYTES = 20;
const hashOf = (data: string | Buffer): Buffer => crypto.createHash('sha1').update(data).digest();

/** V8's form depends on its version and its flags. */
const fileIn = (folder: string): string =>
  path.join(folder, `v8-${process.version}-${process.arch}-${v8.cachedDataVersionTag()}.cache`);

function read(file: string): Map<string, Buffer> {
  try {
    const bytes = fs.readFileSync(file);
    const content = bytes.subarray(HASH_BYTES);
    // V8 itself does not notice damage.
    if (hashOf(content).equals(bytes.subarray(0, HASH_BYTES))) return v8.deserialize(content) as Map<string, Buffer>;
  } catch {
    // There is none yet.
  }
  return new Map();
}

function write(file: string, scripts: Map<string, vm.Script>): void {
  const content = v8.serialize(new Map([...scripts].map(([key, script]) => [key, script.createCachedData()])));
  const partial = `${file}.${crypto.randomUUID()}`;
  try {
    fs.writeFileSync(partial, Buffer.concat([hashOf(content), content]));
    fs.renameSync(partial, file);
  } catch {
    if (fs.existsSync(partial)) fs.rmSync(partial, { force: true });
  }
}

/**
 * Calls `load`, whose `require`s use the cache in the folder. Node's loader is changed only during that call. `save`
 * writes the cache for the files that were loaded, if it lacked any.
 */
function loadCached<T>(folder: string | undefined, load: () => T): { loaded: T; save(into: string): void } {
  const loader = Module as unknown as Loader;
  const [resolve, compile] = [loader._resolveFilename, loader.prototype._compile];
  const cached = folder === undefined ? undefined : read(fileIn(folder));
  const scripts = new Map<string, vm.Script>();
  let misses = 0;

  function scriptOf(source: string, filename: string): vm.Script | undefined {
    const key = hashOf(source).toString('base64');
    const cachedData = cached?.get(key);
    try {
      const wrapped = `(function (exports, require, module, __filename, __dirname) {${source}\n})`;
      const script = new vm.Script(wrapped, { filename, cachedData });
      if (!cachedData || script.cachedDataRejected) misses++;
      scripts.set(key, script);
      return script;
    } catch {
      // It may be an ES module.
      return undefined;
    }
  }

  const quickResolve: Loader['_resolveFilename'] = (request, parent, ...rest) => {
    const isRelative = parent?.path !== undefined && /^\.\.?\/.*[^./]$/.test(request);
    const file = isRelative ? path.resolve(parent.path as string, request.replace(/(\.js)?$/, '.js')) : undefined;
    // Node would also follow a link, so a link is left to Node.
    if (file && fs.lstatSync(file, { throwIfNoEntry: false })?.isFile()) return file;
    return resolve.call(loader, request, parent, ...rest);
  };
  const quickCompile: typeof compile = function (source, file, format) {
    // Only Node's own way of compiling lets a file use import().
    const script = format === 'module' || /\bimport\(/.test(source) ? undefined : scriptOf(source, file);
    if (!script) return compile.call(this, source, file, format);
    const ownRequire = Object.assign((id: string): unknown => this.require(id), Module.createRequire(file));
    const run = script.runInThisContext() as (...args: unknown[]) => unknown;
    return run.call(this.exports, this.exports, ownRequire, this, file, path.dirname(file));
  };

  [loader._resolveFilename, loader.prototype._compile] = [quickResolve, quickCompile];
  try {
    return { loaded: load(), save: (into) => void (misses > 0 && write(fileIn(into), scripts)) };
  } finally {
    [loader._resolveFilename, loader.prototype._compile] = [resolve, compile];
  }
}

export = loadCached;
