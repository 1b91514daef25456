import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { add, hold, note, same } from '../activities/steps.js';
import { inner } from './keys.js';

export const unawaited = operation({ name: 'unawaited', input: z.string() }, async (how, run) => {
  const helper = async () => void (await hold('helper'));
  if (how === 'loser') await Promise.race([hold('loser'), run.sleep(1)]);
  if (how === 'map that loses') await Promise.race([run.map(['a'], hold, { concurrency: 1 }), run.sleep(1)]);
  if (how.startsWith('helper that loses')) await Promise.race([helper(), run.sleep(1)]);
  if (how.endsWith('last step')) void note('last');
  if (how === 'forEach') ['a', 'b'].forEach(async (what) => await note(what));
  if (how === 'child') void run.call(inner);
});

export const cleansUp = operation({ name: 'cleans-up' }, async () => {
  try {
    await hold('work');
  } finally {
    await note('clean up');
  }
});

export const handsBack = operation({ name: 'hands-back', input: z.string() }, async (how, run) => {
  if (how === 'map') await run.map([1, 2], same, { concurrency: 1 });
  else {
    run.progress({ message: 'own' });
    await hold('first');
    run.progress(null);
  }
  await hold('second');
});

export const twoArguments = operation({ name: 'two-arguments', input: z.boolean() }, async (mistaken) => {
  await Promise.all([...[1, 2].map(same), ...Array.from([1, 2], same)]);
  return mistaken && [await add(1, 2), await add(3, 4)];
});

export const fetchesInRollback = operation({ name: 'fetches-in-rollback' }, (_, run) => {
  run.onRollback(() => fetch('http://localhost'));
  throw new Error('Undo it.');
});
