import { setTimeout as sleep } from 'node:timers/promises';
import { OutlastError } from 'outlast';
import { externalStep, step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const echo = step((value: unknown, ctx) => {
  ctx.log.info('Echoing', { at: new Date(0), count: 2n });
  return value;
});

export const quick = step({ local: true }, async (index: number, ctx) => {
  if (index < 0) throw new OutlastError('negative', 'Below zero.', { retry: false, cause: new Error('The root.') });
  if (index === 0) await sleep(30).then(() => ctx.log.debug('Here'));
  return { index };
});

export const apart = step({ isolate: true }, (_, ctx) => {
  ctx.log.info('In its own process', { pid: process.pid });
  return ctx.files.write('a,b', { name: 'rows.csv' });
});

export const look = step((_, ctx) => {
  const looks = (ctx.resumeFrom<number>() ?? 0) + 1;
  ctx.checkpoint(looks);
  ctx.log.info(`Look ${looks}`);
  return looks < 11 ? undefined : 'found';
});

export const half = step((number: number) => {
  if (number % 2) throw new OutlastError('odd', `${number} is odd.`, { retry: false });
  return number / 2;
});

export const foreign = externalStep<string, string>({ name: 'foreign', queue: 'python', timeout: '1m', retry: false });

export const charge = step({ retry: false }, function chargeCard({ note }: { note: string }, ctx) {
  ctx.log.info(note, { note });
  const refused = Object.assign(new Error(`Refused: ${note}`), { code: 'ECONNREFUSED' });
  throw new Error('The card was declined.', { cause: new TypeError('fetch failed', { cause: refused }) });
});

export const flaky = task({ name: 'flaky', retry: { attempts: 2, initial: 10 } }, async function tryTwice(_, ctx) {
  ctx.log.info(`Attempt ${ctx.attempt}`);
  if (ctx.attempt === 1) throw new Error('Not yet.', { cause: new Error('The lock is held.') });
  await gate(ctx, 'go', ctx.signal);
  return 'done';
});

export const pausing = task({ name: 'pausing', retry: false, onFailure: 'pause' }, function needsKey() {
  throw new Error('No key.');
});

export const held = task({ name: 'held' }, async (_, ctx) => {
  for (let line = 0; line < 1000; line++) ctx.log.debug(`Line ${line}`);
  effect(ctx, 'logged');
  await gate(ctx, 'go', ctx.signal);
});
