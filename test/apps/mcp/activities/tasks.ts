import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { OutlastError } from 'outlast';
import { task } from 'outlast/activities';
import { z } from 'zod';
import { gate } from '../../../support/effects.js';

export const add = task(
  { name: 'add', description: 'Adds two numbers.', input: z.object({ a: z.number(), b: z.number() }) },
  async ({ a, b }) => ({ sum: a + b }),
);

export const sum = task({ name: 'sum', input: z.array(z.number()) }, async (terms) => terms.reduce((a, b) => a + b, 0));

/** It has no schema, and the name that a server might have chosen for a tool of its own. */
export const echo = task({ name: 'get_run' }, async (input) => input);

export const sized = task({ name: 'sized', input: z.number() }, async (bytes) => 'x'.repeat(bytes));

export const failing = task({ name: 'failing' }, async () => {
  throw new OutlastError('shop_shut', 'The shop is shut.', { retry: false, fix: 'Come back tomorrow.' });
});

export const held = task({ name: 'held' }, async (_, ctx) => {
  ctx.progress({ done: 1, total: 4, message: ctx.runId });
  await gate(ctx, 'go', ctx.signal);
  return 'released';
});

export const pausing = task({ name: 'pausing', retry: false, onFailure: 'pause' }, async (_, ctx) => {
  if (!existsSync(join(process.env.TEST_FOLDER, `gate-${ctx.runId}-fixed`))) throw new Error('Not yet.');
  return 'fixed';
});
