import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';
import { job, key } from '../job.js';

async function doJob({ does, tag }, ctx) {
  effect(ctx, 'begin', { tag });
  try {
    if (does) await gate(ctx, 'go', ctx.signal);
    if (does === 'fail') throw new OutlastError('refused', 'As asked.', { retry: false });
    return tag;
  } finally {
    effect(ctx, 'end');
  }
}

export const work = step({ heartbeatTimeout: '3s' }, doJob);
export const undo = step(async (_: void, ctx) => {
  await new Promise((resolve) => setTimeout(resolve, 300));
  effect(ctx, 'undone');
});

export const single = task(
  { name: 'single', input: job, concurrency: { limit: 1, key }, heartbeatTimeout: '3s' },
  doJob,
);
export const triple = task({ name: 'triple', input: job, concurrency: { limit: 3, key } }, doJob);
export const capped = task({ name: 'capped', input: job, concurrency: { limit: 1, key, maxQueued: 1 } }, doJob);
export const joining = task({ name: 'joining', input: job, singleton: { mode: 'join', key } }, doJob);
export const rejecting = task({ name: 'rejecting', input: job, singleton: { mode: 'reject', key } }, doJob);
export const debounced = task({ name: 'debounced', input: job, debounce: { quiet: '3s', key } }, doJob);
export const impatient = task({ name: 'impatient', input: job, debounce: { quiet: '2s', atMost: '2s', key } }, doJob);

export const deployed = task(
  { name: 'deployed', input: job, concurrency: { limit: Number(process.env.DEPLOYED_LIMIT ?? 1), key } },
  doJob,
);
