import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { at10, at3, look } from '../activities/steps.js';

export const holdLane = operation({ name: 'hold-lane', concurrency: { limit: 1 } }, (_, run) => run.sleep('30d'));
export const holdClaim = operation({ name: 'hold-claim', singleton: { mode: 'join' } }, (_, run) => run.sleep('30d'));

export const polls = operation({ name: 'polls', input: z.number() }, (looks, run) =>
  run.poll(look, looks, { every: '100ms' }),
);

/** Gives the time at which each call began. */
export const pacedCalls = operation(
  { name: 'paced-calls', input: z.object({ count: z.number(), rate: z.literal([3, 10]) }) },
  ({ count, rate }, run) => run.map(new Array<number>(count).keys(), rate === 3 ? at3 : at10, { concurrency: count }),
);
