import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

async function untilAborted(_: unknown, ctx) {
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal).finally(() => ctx.signal.aborted && effect(ctx, 'aborted'));
}

export const hold = step(untilAborted);
export const holdLocally = step({ local: true, timeout: '1m' }, untilAborted);
export const undo = step((_: void, ctx) => effect(ctx, 'undone'));
export const undoLocally = step({ local: true }, (_: void, ctx) => effect(ctx, 'undone'));
export const undoSlowly = step(async (_: void, ctx) => {
  effect(ctx, 'undoing');
  await gate(ctx, 'undo', ctx.signal);
});

export const undoAsChild = task({ name: 'undo-as-child' }, (_, ctx) => effect(ctx, 'undone'));

const key = (input: string) => input;
export const limited = task({ name: 'limited', concurrency: { limit: 1, maxQueued: 1, key } }, untilAborted);
export const replaced = task({ name: 'replaced', singleton: { mode: 'replace', key } }, untilAborted);
export const debounced = task({ name: 'debounced', debounce: { quiet: '1h', key } }, untilAborted);
export const only = task({ name: 'only', singleton: { mode: 'reject', key } }, untilAborted);

export const secondTry = task({ name: 'second-try', retry: { initial: 1 } }, (_, ctx) => {
  if (ctx.attempt === 1) throw new Error('Not yet.');
  return ctx.attempt;
});
