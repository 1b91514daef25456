import { proxyActivities } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { frail, isolated, local, once, onceLocal, pausing, pausingLocal, remote } from '../activities/steps.js';

const steps = () => ({ frail, isolated, local, once, onceLocal, pausing, pausingLocal, remote });

/** Each call is the name of a step, followed by what it does on each visit. */
export const calls = operation({ name: 'calls' }, async (list) => {
  for (const [name, ...scripts] of list) await steps()[name](scripts);
});

export const together = operation({ name: 'together' }, (list) =>
  Promise.all(list.map(([name, ...scripts]) => steps()[name](scripts))),
);

export const mapped = operation({ name: 'mapped' }, ({ name, items, ...options }, run) =>
  run.map(items, steps()[name], { concurrency: 3, ...options }),
);

export const polled = operation({ name: 'polled' }, (scripts, run) => run.poll(remote, scripts, { every: 10 }));

export const proxied = operation({ name: 'proxied' }, () =>
  proxyActivities({ startToCloseTimeout: '1m' }).remote([['a']]),
);

export const parent = operation({ name: 'parent' }, async (list, run) => {
  await remote([['parent']]);
  await run.call(calls, list);
});

export const rounds = operation({ name: 'rounds', signals: { go: z.void() } }, async (round, run) => {
  await remote([[`wrong ${round}`, 'throw!'], [`round ${round}`]]);
  if (round === 2) await run.waitFor('go');
  return round < 4 ? run.continueWith(round + 1) : once([['failed', 'throw!'], ['resumed']]);
});
