import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect, gate, readEffects } from '../../../support/effects.js';

const PAUSES = { onFailure: 'pause', retry: { attempts: 2, initial: 1 } } as const;

/** Fails until the test opens the gate `up` of the outermost run. */
function callService(ctx, what: string, details = {}) {
  const isUp = existsSync(join(process.env.TEST_FOLDER, `gate-${ctx.runId.split('~')[0]}-up`));
  effect(ctx, what, { key: ctx.idempotencyKey, isUp, ...details });
  if (!isUp) throw new OutlastError('service_down', 'The service is <b>down</b>.', { fix: 'Start it.' });
}

function send(item, ctx) {
  callService(ctx, 'send', { item });
  return `sent ${item}`;
}

export const remote = step(PAUSES, send);
export const local = step({ ...PAUSES, local: true }, send);
export const isolated = step({ ...PAUSES, isolate: true, retry: { attempts: 1 } }, send);
export const once = step({ onFailure: 'pause', retry: false }, send);
export const plain = step({ retry: false }, send);
export const outer = step({ retry: { attempts: 1 } }, (item) => remote(item));

export const declined = step(PAUSES, () => {
  throw new OutlastError('declined', 'No funds.', { retry: false });
});

/** Only the item 4 needs the service. */
export const row = step(PAUSES, (item: number, ctx) => {
  if (item === 4) callService(ctx, 'row', { item });
  else effect(ctx, 'row', { item });
  return item * 2;
});

/** The page 2 needs the service. The checkpoint is too large for a heartbeat. */
export const pages = task({ name: 'pages', ...PAUSES }, (_, ctx) => {
  for (let page = ctx.resumeFrom()?.page ?? 0; page < 4; page++) {
    if (page === 2 && ctx.attempt === 2) effect(ctx, 'stuck');
    if (page === 2) callService(ctx, 'page', { page });
    else effect(ctx, 'page', { page });
    ctx.checkpoint({ page: page + 1, padding: 'x'.repeat(5000) });
  }
  return 'all pages';
});

export const limited = task({ name: 'limited', concurrency: { limit: 1 }, ...PAUSES }, send);

/** Fails in the run that first calls it with its key, and so succeeds in a run that resumes that one. */
export const failsOnce = step({ retry: false }, (_, ctx) => {
  const isFirst = !readEffects(process.env.TEST_FOLDER).some(({ key }) => key === ctx.idempotencyKey);
  effect(ctx, 'tried', { key: ctx.idempotencyKey });
  if (isFirst) throw new Error('Not this time.');
});

export const note = step((what: string, ctx) => effect(ctx, what));
export const hold = step((_, ctx) => gate(ctx, 'go', ctx.signal));
export const held = task({ name: 'held' }, (_, ctx) => gate(ctx, 'go', ctx.signal));
