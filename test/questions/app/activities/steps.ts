import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { step } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const refund = step((value: unknown, ctx) => effect(ctx, 'refund', { value }));

export const hold = step(async (name: string, ctx) => {
  effect(ctx, name);
  await gate(ctx, name, ctx.signal);
});

/** Fails until the test opens the gate `repaired` of this key. */
export const fragile = step({ retry: false }, (key: string) => {
  if (!existsSync(join(process.env.TEST_FOLDER!, `gate-${key}-repaired`))) throw new Error('Broken');
});
