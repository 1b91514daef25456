import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

/** With the workers' interval as long, these steps send no heartbeat on a schedule. */
const silent = { heartbeatTimeout: '2h' } as const;

async function awaitAbort(_, ctx) {
  effect(ctx, 'began');
  const alive = setInterval(() => {}, 1000);
  await once(ctx.signal, 'abort').finally(() => clearInterval(alive));
  effect(ctx, 'aborted', { code: ctx.signal.reason.code });
  throw ctx.signal.reason;
}

export const waits = step(silent, awaitAbort);
export const waitsAlone = task({ name: 'waits-alone', ...silent }, awaitAbort);
export const waitsIsolated = task({ name: 'waits-isolated', ...silent, isolate: true }, awaitAbort);
export const waitsOnce = task({ name: 'waits-once', ...silent, retry: false }, awaitAbort);

export const ends = step({ retry: false }, async (fails: boolean, ctx) => {
  await gate(ctx, 'end');
  if (fails) throw new Error('It failed.');
});

/** Each attempt saves one more than it found. */
export const counts = task({ name: 'counts', ...silent }, async (_, ctx) => {
  const found = ctx.resumeFrom<number>() ?? 0;
  ctx.checkpoint(found + 1);
  ctx.progress({ done: found + 1 });
  effect(ctx, 'saved', { found });
  await gate(ctx, 'end', ctx.signal);
  return found;
});

/** Its checkpoint is too large for a heartbeat, and waits for its item to be stored. */
export const emits = task({ name: 'emits' }, async (_, ctx) => {
  if (ctx.resumeFrom() === undefined) {
    await ctx.emit('kept');
    ctx.checkpoint('x'.repeat(10_000));
    ctx.progress({ message: 'saved' });
    await gate(ctx, 'never', ctx.signal);
  }
  await ctx.emit('last');
});

/** It outlasts the first heartbeat of an unmetered step, and counts its calls in its checkpoint. */
export const look = step({ ...silent, retry: false }, async (_, ctx) => {
  const calls = (ctx.resumeFrom<number>() ?? 0) + 1;
  ctx.checkpoint(calls);
  await sleep(300);
  return calls === 3 ? { calls, attempt: ctx.attempt } : undefined;
});

export const paced = step({ ...silent, rateLimit: '10/s' }, (_: number) => Date.now());
