import { existsSync } from 'node:fs';
import { resource, step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

resource(
  () => {
    if (existsSync(`${process.env.TEST_FOLDER}/down`)) throw new Error('The database is down.');
  },
  () => (process.env.RESOURCE === 'hangs' ? new Promise(() => {}) : console.log(`closed in ${process.pid}`)),
);

async function holdUntilGo(_: unknown, ctx) {
  const from = ctx.resumeFrom() ?? 0;
  ctx.checkpoint(from + 1);
  ctx.progress({ done: from + 1 });
  effect(ctx, 'begin', { parent: process.ppid });
  await gate(ctx, 'go', ctx.signal);
  return from;
}

/** Only another worker's word can end an attempt before the test does. It returns how often it was resumed. */
export const hold = task({ name: 'hold', heartbeatTimeout: '10m', retry: { attempts: 1 } }, holdUntilGo);
export const holdIsolated = task({ name: 'hold-isolated', heartbeatTimeout: '10m', isolate: true }, holdUntilGo);
export const holdLocally = step({ local: true }, holdUntilGo);

export const ignoreAbort = task({ name: 'ignore-abort', heartbeatTimeout: '10m' }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'go');
});

export const block = task({ name: 'block', heartbeatTimeout: '10m' }, (_, ctx) => {
  effect(ctx, 'begin');
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 200_000);
});
