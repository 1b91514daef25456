import { OutlastError } from 'outlast';
import { step } from 'outlast/activities';

/** Returns the id of the run that it ran in. */
export const whereAmI = step((_index: number, ctx) => ctx.runId);

export const failFirst = step((_: undefined, ctx) => {
  if (ctx.runId.startsWith('first-')) throw new OutlastError('first_run', 'Resume me.', { retry: false });
  return ctx.runId;
});
