import { OutlastError } from '../../contract/errors/outlast-error.js';
import { toOutlastError } from '../../contract/temporal/failure.js';

/** The globals of Node and of browsers that Temporal's sandbox lacks. Any other undefined name is probably a typo. */
const MISSING_GLOBAL = new RegExp(
  `^(${[
    'process|Buffer|global|require|module|exports|__dirname|__filename|navigator|Navigator',
    'fetch|Request|Response|Headers|FormData|Blob|File|FileReader|WebSocket|EventSource|XMLHttpRequest',
    'crypto|Crypto|CryptoKey|SubtleCrypto|performance|Performance\\w*',
    '(set|clear)(Interval|Immediate)|queueMicrotask|requestAnimationFrame|requestIdleCallback',
    'AbortSignal|DOMException|QuotaExceededError|EventTarget|(Custom|Message|Close|Error)?Event|URLPattern',
    'Worker|BroadcastChannel|MessageChannel|MessagePort',
    '(Readable|Writable|Transform|Compression|Decompression|TextEncoder|TextDecoder)\\w*Stream\\w*|\\w+QueuingStrategy',
    'window|self|document|location|localStorage|sessionStorage|Storage|indexedDB|caches|DOMParser',
  ].join('|')})$`,
);

const USE_OF_A_GLOBAL = /^(?:(\w+) is not defined|(?:globalThis|global)\.(\w+) is not a (?:function|constructor))$/;
const MAX_CAUSES = 5;

/** What an operation or a rollback threw, as the run's error. One that comes from a missing global gets a fix. */
export function toOperationError(thrown: unknown): OutlastError {
  const error = toOutlastError(thrown, 'operation_failed');
  const name = missingGlobalIn(thrown);
  if (name === undefined) return error;
  return new OutlastError(error.code, error.message, {
    cause: thrown,
    fix: `An operation is replayed in a sandbox that has no "${name}". Move the code that uses it to a step, and call that step from the operation.`,
  });
}

/** A library may wrap the error. What a step threw arrives as an `OutlastError`, and is not about the sandbox. */
function missingGlobalIn(error: unknown, depth = 0): string | undefined {
  if (!(error instanceof Error) || error instanceof OutlastError || depth > MAX_CAUSES) return undefined;
  const fromEngine = error instanceof ReferenceError || error instanceof TypeError;
  const [, bare, name = bare] = (fromEngine && USE_OF_A_GLOBAL.exec(error.message)) || [];
  return name !== undefined && MISSING_GLOBAL.test(name) ? name : missingGlobalIn(error.cause, depth + 1);
}
