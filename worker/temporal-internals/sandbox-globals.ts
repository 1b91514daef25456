import assert from 'node:assert';
import { AsyncLocalStorage } from 'node:async_hooks';
import vm from 'node:vm';
import { hasCode, type OutlastError } from '../../contract/errors/outlast-error.js';
import type { App } from '../app/load.js';
import { appError, shortPath } from '../app/errors.js';

/** What Temporal's sandbox has besides the language itself. */
export const GLOBALS = {
  AbortController,
  AsyncLocalStorage,
  TextDecoder,
  TextEncoder,
  URL,
  URLSearchParams,
  assert,
  atob,
  btoa,
};

/**
 * Loads each operation's file as a run would. One that uses `process` or the like at its top level loads in Node, but
 * would leave every run stuck. Any other error is left for the sandbox, which has more than this stand-in.
 */
export function sandboxLoadError({ folder, exports }: App, code: string): OutlastError | undefined {
  const context = vm.createContext({ ...GLOBALS, __webpack_module_cache__: {} });
  vm.runInContext(code, context);
  for (const { name, file, definition } of exports) {
    try {
      if (definition.kind === 'operation')
        vm.runInContext(`__TEMPORAL__.importWorkflows()[${JSON.stringify(name)}]`, context);
    } catch (error) {
      if (hasCode(error, 'invalid_app')) {
        return appError(`${shortPath(folder, file)}, or a file that it imports: ${error.message}`, error.fix);
      }
      const [, missing] = /^ReferenceError: (\w+) is not defined/.exec(String(error)) ?? [];
      if (!missing) continue;
      return appError(
        `${shortPath(folder, file)}, or a file that it imports, uses "${missing}" as it loads. Operations are replayed in a sandbox that has none.`,
        `Use it in a step. For a contract's option, which only Node reads, write globalThis.${missing}?.…`,
      );
    }
  }
  return undefined;
}
