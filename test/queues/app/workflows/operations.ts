import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as python from '../activities/python.js';
import { apart, hold, limited, note, plain, ready, render } from '../activities/steps.js';

const input = z.any();

export const one = operation({ name: 'one' }, () => render());

export const everything = operation({ name: 'everything' }, async (_, run) => ({
  plain: await plain(),
  render: await render(),
  apart: await apart(),
  limited: await limited(),
  polled: await run.poll(ready, undefined, { every: 10 }),
  mapped: await run.map([1, 2, 3], render, { concurrency: 2, batch: 2 }),
}));

export const held = operation({ name: 'held' }, (_, run) => {
  run.onRollback(() => note('undone'));
  return hold();
});

export const call = operation({ name: 'call', input }, ({ step, argument }, run) => {
  if (step === 'beating') run.onRollback(() => python.echo('undone'));
  return python[step](argument);
});

export const cause = operation({ name: 'cause' }, () =>
  python.decline().catch(({ cause: { type, details } }) => ({ type, details })),
);

export const mapped = operation({ name: 'mapped', input }, ({ step, items, options }, run) =>
  run.map(items, python[step], { concurrency: 50, ...options }),
);

export const misused = operation({ name: 'misused' }, (_, run) => {
  const calls = [
    python.echo({ user: { born: new Date(0) } }),
    python.echo('é'.repeat(150_000)),
    run.poll(python.echo, 1, { every: 10 }),
    run.map([1], python.echo, { concurrency: 1, batch: 5 }),
  ];
  return Promise.all(calls.map((each) => each.catch(({ code, message }) => `${code}: ${message}`)));
});

/** Together the arguments are more than Temporal takes in one request. */
export const bulky = operation({ name: 'bulky' }, async () => {
  const argument = { ['k'.repeat(250_000)]: 1 };
  return Promise.all(Array.from({ length: 20 }, () => python.flaky({ failures: 0, argument })));
});

export const pipeline = operation({ name: 'pipeline' }, async (_, run) => [
  await run.map(['a', 'b'], python.echo, { concurrency: 2 }),
  await python.decline().catch((error) => error.code),
  await python.nan().catch((error) => error.code),
  await python.echo('c'),
  await python.gated(),
]);
