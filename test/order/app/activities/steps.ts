import { Context } from '@temporalio/activity';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

export const job = z.object({ tenant: z.string(), holds: z.boolean().optional(), fails: z.boolean().optional() });
const key = ({ tenant }) => tenant;

/** Returns the keys by which Temporal ordered the step. */
async function work({ tenant, holds, fails }, ctx) {
  const { priorityKey, fairnessKey } = Context.current().info.priority ?? {};
  const keys = { priority: priorityKey || undefined, key: fairnessKey || undefined };
  if (process.env.TEST_FOLDER) effect(ctx, 'work', { tenant, ...keys });
  if (holds) await gate(ctx, 'go', ctx.signal);
  if (fails) throw new OutlastError('refused', 'No.', { retry: false });
  return keys;
}

export const keysOf = step(work);
export const plain = task({ name: 'plain', input: job }, work);
export const urgent = task({ name: 'urgent', input: job, priority: 2, fairness: { key } }, work);
export const laned = task({ name: 'laned', input: job, concurrency: { limit: 1, key } }, work);
export const single = task({ name: 'single', input: job, singleton: { mode: 'reject', key } }, work);
export const joining = task({ name: 'joining', input: job, singleton: { mode: 'join', key } }, work);
export const debounced = task({ name: 'debounced', input: job, debounce: { quiet: 50, key } }, work);
export const scheduled = task(
  {
    name: 'scheduled',
    input: job,
    priority: 5,
    fairness: { key },
    schedule: { cron: '0 0 29 2 *', input: { tenant: 'acme' } },
  },
  work,
);
