import { proxyActivities, workflowInfo } from '@temporalio/workflow';
import { OutlastError } from 'outlast';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { hold, nap, nested, note, quick, refuse, same } from '../activities/steps.js';

export const threeSteps = operation({ name: 'three-steps' }, async (_, run) => {
  await note('first');
  await hold('second');
  run.log.info('Almost there.');
  return note('third');
});

export const richValues = operation({ name: 'rich-values' }, async () => {
  const sent = {
    date: new Date(86_400_000),
    big: 2n ** 70n,
    map: new Map([['a', new Set([1])]]),
    bytes: new Uint8Array([1, 2, 255]),
    nothing: undefined,
  };
  const got = (await same(sent)) as typeof sent;
  const intact = [
    got.date instanceof Date && got.date.getTime() === 86_400_000,
    got.big === 2n ** 70n,
    got.map.get('a')?.has(1),
    got.bytes instanceof Uint8Array && got.bytes[2] === 255,
    'nothing' in got,
    (await same(undefined)) === undefined,
  ];
  return { intact, got };
});

export const catches = operation({ name: 'catches' }, async () => {
  try {
    return await refuse();
  } catch (error) {
    return error instanceof OutlastError && { code: error.code, message: error.message };
  }
});

export const typeError = operation({ name: 'type-error' }, async (input) => {
  await note('before');
  return (input as { a: { b: string } }).a.b;
});

export const locals = operation({ name: 'locals', input: z.number() }, async (failures) => [
  await quick(failures),
  await quick(0),
]);

export const parallelLocals = operation({ name: 'parallel-locals' }, async (_, run) => {
  let done = 0;
  const naps = [30, 5, 60, 5, 15].map(async (ms) => {
    await nap(ms);
    run.progress({ done: ++done, total: 5 });
    await nap(1);
  });
  await Promise.all(naps);
  await hold('end');
  return done;
});

export const localFirst = operation({ name: 'local-first' }, async () => {
  await quick(0);
  await hold('end');
});

export const temporalApis = operation({ name: 'temporal-apis' }, async () => {
  const proxied = proxyActivities<{ note(what: string): Promise<string> }>({ startToCloseTimeout: '1m' });
  return [workflowInfo().workflowType, await proxied.note('proxied'), await nested('nested')];
});
