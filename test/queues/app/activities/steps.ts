import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { resource, step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

const GPU = { queue: 'gpu' };

/** Which worker runs the step. An isolated step inherits the variable. */
const where = () => process.env.WORKER ?? 'the only worker';

const model = resource(GPU, () => (console.log('model loaded'), 'model'));

export const plain = step(where);
export const render = step(GPU, async () => (await model(), where()));
export const apart = step({ ...GPU, isolate: true }, where);
export const limited = step({ ...GPU, rateLimit: '50/s' }, where);
export const ready = step(GPU, (_, ctx) => (effect(ctx, 'look'), ctx.resumeFrom() ? where() : ctx.checkpoint(true)));
export const note = step(GPU, (what: string, ctx) => effect(ctx, what, { where: where() }));

export const fragile = task({ name: 'fragile', ...GPU, retry: false, onFailure: 'pause' }, (_, ctx) => {
  if (!existsSync(join(process.env.TEST_FOLDER, `gate-${ctx.runId}-up`))) throw new Error('The card is too hot.');
  return where();
});

export const speak = task({ name: 'speak', ...GPU }, async (_, ctx) => void (await ctx.emit(where())));

export const hold = step({ ...GPU, heartbeatTimeout: '1h' }, async (_, ctx) => {
  effect(ctx, 'hold', { from: ctx.resumeFrom() });
  ctx.checkpoint('half');
  ctx.progress({ message: 'half' });
  await gate(ctx, 'hold', ctx.signal);
  return where();
});
