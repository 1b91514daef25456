import { operation } from 'outlast/workflows';
import { readsWindow } from '../activities/steps.js';

const uses = {
  fetch: () => fetch('http://127.0.0.1:1/'),
  process: () => process.env.HOME,
  crypto: () => crypto.randomUUID(),
  Buffer: () => Buffer.from('a'),
  setInterval: () => setInterval(() => {}, 10),
  Headers: () => new globalThis.Headers(),
  performance() {
    try {
      return performance.now();
    } catch (cause) {
      throw new Error('The timer could not start.', { cause });
    }
  },
  step: () => readsWindow(),
  typeof: () => [typeof process, typeof fetch, typeof Buffer, typeof crypto],
};

export const usesGlobal = operation({ name: 'uses-global' }, (name) =>
  Object.hasOwn(uses, name) ? uses[name]() : new Function(`return ${name}`)(),
);

export const lacking = operation({ name: 'lacking' }, (names) => names.filter((name) => !(name in globalThis)));

const DEFAULTS = structuredClone({ since: new Date(5) });

export const clones = operation({ name: 'clones' }, () => {
  const bytes = new TextEncoder().encode('abcd');
  const original = {
    ...JSON.parse('{ "__proto__": 1 }'),
    list: [new Date(7), /a/gi, 1n, undefined],
    map: new Map([['k', new Set([{ n: 1 }])]]),
    bytes,
    tail: bytes.subarray(2),
    error: new RangeError('far', { cause: { n: 2 } }),
  };
  original.self = original;
  const copy = structuredClone(original);
  bytes.fill(0);
  original.map.get('k').clear();
  original.error.cause.n = 0;
  let refused;
  try {
    structuredClone({ callback() {} });
  } catch (error) {
    refused = error.name;
  }
  return {
    atLoad: DEFAULTS.since instanceof Date && DEFAULTS.since.getTime(),
    keys: Object.keys(copy),
    list: copy.list instanceof Array && [copy.list[0].getTime(), ...copy.list.slice(1).map(String)],
    map: copy.map instanceof Map && [...copy.map.get('k')],
    tail: copy.tail instanceof Uint8Array && copy.tail.buffer === copy.bytes.buffer && [...copy.tail],
    error: copy.error instanceof RangeError && [copy.error.message, copy.error.cause],
    cycle: copy.self === copy && copy !== original,
    refused,
  };
});
