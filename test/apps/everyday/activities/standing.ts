import { Context } from '@temporalio/activity';
import { ApplicationFailure } from '@temporalio/common';
import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

export const monthly = task({ name: 'monthly', rateLimit: '1/30 days' }, () => 'sent');
export const paced = task({ name: 'paced', rateLimit: '5/s' }, () => 'sent');

/** Every other look is lost: Temporal is told of it as a worker would tell of one that had died. */
export const oftenLost = step(async (_: void, ctx) => {
  const { info, client } = Context.current();
  if (info.attempt > 24) return 'found';
  if (info.attempt % 2 === 0) return undefined;
  effect(ctx, 'lost');
  await client.activity.fail(info.taskToken, ApplicationFailure.create({ message: 'Lost.', nextRetryDelay: 1 }));
  throw new Error('Nobody hears this.');
});

export const polled = step({ heartbeatTimeout: '5s' }, async (_: void, ctx) => {
  const looks = (ctx.resumeFrom<number>() ?? 0) + 1;
  ctx.checkpoint(looks);
  effect(ctx, 'look', { looks });
  if (looks < 13) return undefined;
  ctx.progress({ message: 'holding' });
  ctx.signal.addEventListener('abort', () => effect(ctx, 'aborted', { code: ctx.signal.reason.code }));
  await gate(ctx, 'go', ctx.signal);
  return looks;
});
