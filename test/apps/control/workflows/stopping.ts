import { isCancellation, sleep, upsertMemo } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { hold, look, note, refuse, stubborn } from '../activities/steps.js';

async function reserveAndHold(_, run) {
  run.onRollback(() => note('undo first'));
  await note('first');
  run.onRollback(() => hold('undo second'));
  await hold('second');
  await note('third');
}

export const undoable = operation({ name: 'undoable' }, reserveAndHold);

export const failing = operation({ name: 'failing', signals: { go: z.void() } }, async (_, run) => {
  run.onRollback(() => note('undo'));
  run.onRollback(() => refuse('cannot_undo'));
  await Promise.all([hold('beside'), run.waitFor('go').then(() => refuse('declined'))]);
});

export const ignoring = operation({ name: 'ignoring' }, async (_, run) => {
  run.onRollback(() => note('undo'));
  await stubborn();
});

export const catching = operation({ name: 'catching' }, async (_, run) => {
  let seen;
  run.onRollback(() => note(seen));
  await hold('held').catch((error) => (seen = `${error.code} ${isCancellation(error)}`));
  await note('after').catch(() => {});
  return 'swallowed';
});

/** Its retry makes the worker look whether the run is stopping, as its parent is. */
export const undoParent = operation({ name: 'undo-parent' }, (_, run) =>
  run.poll(look, 2, { every: 1 }).then(() => note('undo parent')),
);

export const parent = operation({ name: 'parent' }, async (_, run) => {
  run.onRollback(() => run.call(undoParent));
  await run.call(undoable);
});

export const racing = operation({ name: 'racing', signals: { go: z.void() } }, (_, run) =>
  Promise.race([hold('loser'), run.waitFor('go').then(() => 'won')]),
);

export const endless = operation({ name: 'endless' }, async (_, run) => {
  run.onRollback(() => note('undo'));
  for (let round = 0; round < 60; round++) {
    for (let event = 0; event < 2000; event++) upsertMemo({ event });
    await sleep(1);
  }
});
