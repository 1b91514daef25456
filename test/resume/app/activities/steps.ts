import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect, readEffects } from '../../../support/effects.js';

const folder = () => process.env.TEST_FOLDER;
const isFixed = (tag, name) => existsSync(join(folder(), `fixed-${tag}-${name}`));
const down = (name, retry = false) => new OutlastError('down', `${name} is down.`, { retry, cause: { status: 503 } });

/** Waits until a step of the same test has done this. */
async function seen(tag, what) {
  for (let looks = 0; !readEffects(folder()).some((each) => each.tag === tag && each.what === what); looks++) {
    if (looks > 6000) throw new Error(`${what} never happened.`);
    await sleep(20);
  }
}

/** `tag` tells the tests apart. A call that `breaks` fails until the test fixes its name. */
async function act({ tag, name, breaks, after, lateMs, returns = name, ...rest }, ctx) {
  if (after) await seen(tag, after);
  if (lateMs) await sleep(lateMs);
  effect(ctx, name, { tag, key: ctx.idempotencyKey, ...rest });
  if (breaks && !isFixed(tag, name)) throw down(name);
  return returns;
}

export const work = step(act);
export const other = step((job, ctx) => act(job, ctx));
export const third = step((job, ctx) => act(job, ctx));
export const local = step({ local: true }, (job, ctx) => act(job, ctx));
export const isolated = step({ isolate: true }, (job, ctx) => act(job, ctx));
export const same = step({ local: true }, (value) => value);
export const ticket = step(({ tag }, ctx) => (effect(ctx, 'ticket', { tag }), ctx.idempotencyKey));
export const rich = step(() => ({ at: new Date(0), ids: new Set([1n]) }));
export const large = step(
  ({ tag, index }, ctx) => (effect(ctx, 'large', { tag }), `secret${index}`.padEnd(400_000, '.')),
);
export const write = step((content, ctx) => ctx.files.write(content, { name: 'note.txt' }));
export const read = step((file, ctx) => text(ctx.files.read(file)));
export const never = step(({ tag }, ctx) => void effect(ctx, 'look', { tag }));

/** Counts to four, with a checkpoint after each number. */
function count({ tag, padding = 0 }, ctx) {
  for (let next = ctx.resumeFrom()?.next ?? 0; next < 4; next++) {
    if (next >= 2 && !isFixed(tag, `count ${next}`)) throw down('count');
    effect(ctx, `count ${next}`, { tag });
    ctx.checkpoint({ next: next + 1, padding: 'x'.repeat(padding) });
  }
  return 'counted';
}
export const counting = task({ name: 'counting' }, count);
export const countingApart = task({ name: 'counting-apart', isolate: true }, (job, ctx) => count(job, ctx));

/** Until it is fixed, `how` says what the item does: wait for a retry, run until its abort, or fail the map. */
export const item = step({ retry: { initial: '1h', max: '1h' } }, async ({ tag, index, how }, ctx) => {
  if (how && !isFixed(tag, 'items')) {
    effect(ctx, how, { tag });
    if (how === 'retries') throw down('item', true);
    if (how === 'fails') {
      await Promise.all([seen(tag, 'retries'), seen(tag, 'returns early'), seen(tag, 'throws on abort')]);
      await seen(tag, 'go');
      throw down('item');
    }
    await sleep(200_000, null, { signal: ctx.signal }).catch((error) => {
      if (how !== 'returns early') throw error;
    });
    return 'half done';
  }
  effect(ctx, `item ${index}`, { tag, key: ctx.idempotencyKey });
  return `${index}`.padEnd(600, '.');
});

export const stopsEarly = step(async ({ tag }, ctx) => {
  effect(ctx, 'stops early', { tag, from: ctx.resumeFrom() });
  ctx.checkpoint('half');
  if (!isFixed(tag, 'ship')) await sleep(200_000, null, { signal: ctx.signal }).catch(() => {});
  return ctx.signal.aborted ? 'half' : 'whole';
});

export const pausing = step({ onFailure: 'pause', retry: { attempts: 1 } }, ({ tag }, ctx) => {
  effect(ctx, 'pausing', { tag, key: ctx.idempotencyKey, from: ctx.resumeFrom() });
  ctx.checkpoint((ctx.resumeFrom() ?? 0) + 1);
  if (!isFixed(tag, 'pausing')) throw down('pausing', true);
  return 'passed';
});
