import { task } from 'outlast/activities';
import { effect, readEffects } from '../../../support/effects.js';

/** Fails the first time, with its input as the message. */
export const pausing = task({ name: 'pausing', retry: false, onFailure: 'pause' }, (message: string, ctx) => {
  effect(ctx, 'try');
  if (readEffects(process.env.TEST_FOLDER).filter(({ run }) => run === ctx.runId).length < 2) throw new Error(message);
});
