import { CancellationScope } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import {
  declined,
  failsOnce,
  held,
  hold,
  isolated,
  local,
  note,
  once,
  outer,
  pages,
  plain,
  remote,
  row,
} from '../activities/steps.js';

const signals = { go: z.void() };
const upTo = (count: number) => Array.from({ length: count }, (_, n) => n);

export const order = operation({ name: 'order', signals }, async (how = 'remote', run) => {
  run.onRollback(() => note('undone'));
  await note('reserved');
  if (how === 'polled') return run.poll(remote, 1, { every: 10 });
  if (how === 'shielded') return CancellationScope.nonCancellable(() => remote(1));
  return { remote, local, isolated, once, outer, declined }[how](1);
});

export const unpaused = operation({ name: 'unpaused' }, async () => {
  await note('reserved');
  return plain(1);
});

export const failsThenPauses = operation({ name: 'fails-then-pauses' }, async () => {
  await note('reserved');
  await failsOnce();
  return remote(1);
});

export const rows = operation({ name: 'rows' }, (onError, run) =>
  run.map(upTo(9), row, { concurrency: 1, batch: 3, onError }),
);

export const many = operation({ name: 'many' }, ({ how, count }) =>
  Promise.all(upTo(count).map((item) => ({ once, local })[how](item))),
);

export const beside = operation({ name: 'beside' }, () => Promise.all([remote(1), hold()]));

export const raced = operation({ name: 'raced', signals }, async (_, run) => {
  const sending = remote(1);
  await Promise.race([sending, run.waitFor('go')]);
  await run.waitFor('go');
  return sending;
});

export const badRollback = operation({ name: 'bad-rollback' }, async (_, run) => {
  run.onRollback(() => note('undone'));
  run.onRollback(() => remote(1));
  await declined();
});

/** Each generation leaves a paused step behind, unless it is resumed before the signal comes. */
export const endless = operation({ name: 'endless', signals }, async (generation = 1, run) => {
  if (generation === 3) return run.waitFor('go');
  await Promise.race([once(generation).then(String), run.waitFor('go')]);
  return run.continueWith(generation + 1);
});
export const endlessParent = operation({ name: 'endless-parent' }, (_, run) => run.call(endless, 2));

export const parent = operation({ name: 'parent' }, (_, run) => run.map([1, 2], pages, { concurrency: 2 }));
export const grandparent = operation({ name: 'grandparent' }, (_, run) => run.call(parent));

export const mixed = operation({ name: 'mixed', signals }, async (_, run) => {
  const outcomes = await Promise.allSettled([run.call(pages), run.call(held)]);
  await run.waitFor('go');
  return outcomes.map(({ status }) => status);
});
