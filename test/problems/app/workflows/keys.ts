import { operation } from 'outlast/workflows';
import { z } from 'zod';

/** After the signal `go`, a run calls the operation that `then` names. With `hold`, it only waits for the signal. */
async function follow({ hold, then, inRollback, orAfter }, run) {
  const call = () => run.call(operations[then.operation], then);
  if (inRollback) run.onRollback(call);
  if (hold) await run.waitFor('go');
  if (then && !inRollback) await (orAfter ? Promise.race([call(), run.sleep(orAfter)]) : call());
  return 'done';
}

const signals = { go: z.void() };
const key = (input) => input.key;

export const one = operation({ name: 'one', signals, concurrency: { limit: 1, key } }, follow);
export const two = operation({ name: 'two', signals, concurrency: { limit: 2, key } }, follow);
export const joins = operation({ name: 'joins', signals, singleton: { mode: 'join', key } }, follow);
export const replaces = operation({ name: 'replaces', signals, singleton: { mode: 'replace', key } }, follow);
export const free = operation({ name: 'free', signals }, follow);

const operations = { one, two, joins, replaces, free };
