import { text } from 'node:stream/consumers';
import type { FileRef } from 'outlast';
import { step } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const note = step((what: string, ctx) => effect(ctx, what, { key: ctx.idempotencyKey }));
export const record = step((value: unknown, ctx) => effect(ctx, 'record', { value }));
export const recordLocally = step({ local: true }, (value: unknown, ctx) => effect(ctx, 'record', { value }));

export const hold = step(async (name: string, ctx) => {
  effect(ctx, name);
  await gate(ctx, name, ctx.signal);
});

/** Notes its abort, and stops only once its gate opens. */
export const slowToStop = step(async (_: void, ctx) => {
  effect(ctx, 'slow');
  ctx.signal.addEventListener('abort', () => effect(ctx, 'aborted'));
  await gate(ctx, 'slow');
});

export const write = step((state: string, ctx) => ctx.files.write(state, { name: 'state.txt' }));
export const read = step((file: FileRef, ctx) => text(ctx.files.read(file)));
