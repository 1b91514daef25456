import { proxyActivities } from '@temporalio/workflow';
import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/steps.js';

const { work, other, local } = steps;
const ship = (tag, more = {}) => other({ tag, name: 'ship', breaks: true, ...more });
const codeOf = (error) => error.code;

export const order = operation({ name: 'order' }, async ({ tag }) => [
  await work({ tag, name: 'reserve' }),
  await local({ tag, name: 'price' }),
  await steps.isolated({ tag, name: 'render' }),
  [await steps.ticket({ tag }), await steps.ticket({ tag })],
  await steps.rich().then(({ at, ids }) => at instanceof Date && ids.has(1n)),
  await ship(tag),
  await local({ tag, name: 'mail', breaks: true }),
  await steps.ticket({ tag }),
]);

export const simple = operation({ name: 'simple', signals: { go: z.void() } }, async ({ tag, waits }, run) => {
  await work({ tag, name: 'reserve' });
  if (waits) await run.waitFor('go');
  return ship(tag);
});

export const branches = operation({ name: 'branches' }, async ({ tag }) => {
  const branch = async (name, more) => [await work({ tag, name, ...more }), await work({ tag, name: `${name} 2` })];
  const [slow, fast] = [branch('slow', { after: 'fast 2', lateMs: 300 }), branch('fast', {})];
  const [winner] = await Promise.race([slow, fast]);
  return [winner, await Promise.all([slow, fast]), await ship(tag)];
});

export const settles = operation({ name: 'settles' }, async ({ tag }) => {
  const second = work({ tag, name: 'one', after: 'ship', lateMs: 300 }).then(() => work({ tag, name: 'two' }));
  const outcomes = await Promise.allSettled([ship(tag), second]);
  return outcomes.map((outcome) => {
    if (outcome.status === 'rejected') throw outcome.reason;
    return outcome.value;
  });
});

export const siblings = operation({ name: 'siblings' }, ({ tag }) =>
  Promise.all([
    steps.stopsEarly({ tag }),
    work({ tag, name: 'ignores the abort', after: 'ship', lateMs: 1500 }),
    ship(tag, { after: 'stops early' }),
  ]),
);

export const fallsBack = operation({ name: 'falls-back' }, async ({ tag }, run) => {
  const wallet = steps.third({ tag, name: 'wallet', after: 'invoice' });
  const card = Promise.race([work({ tag, name: 'card', breaks: true }), wallet]);
  const paid = await card.catch((error) => work({ tag, name: 'invoice', returns: [error.code, error.cause.status] }));
  await Promise.all([wallet, run.sleep(10)]);
  return [paid, await ship(tag)];
});

export const refunds = operation({ name: 'refunds' }, async ({ tag }) => {
  await work({ tag, name: 'charge' });
  try {
    return await ship(tag);
  } catch (error) {
    await steps.third({ tag, name: 'refund' });
    throw error;
  }
});

export const unstable = operation({ name: 'unstable' }, async ({ tag, holds }, run) => {
  const value = { time: Date.now(), random: Math.random(), id: run.id }[holds];
  if (holds !== 'branch') await work({ tag, name: 'charge', value });
  else await (run.id.startsWith('first') ? work : steps.third)({ tag, name: 'charge' });
  return ship(tag);
});

export const stamped = operation({ name: 'stamped' }, ({ tag }) => ship(tag, { time: Date.now() }));

export const undoes = operation({ name: 'undoes' }, async ({ tag }, run) => {
  run.onRollback(() => work({ tag, name: 'release' }));
  await work({ tag, name: 'reserve' });
  return ship(tag);
});

export const mapped = operation({ name: 'mapped' }, async ({ tag }, run) => {
  const hows = { 6: 'retries', 10: 'returns early', 14: 'throws on abort', 18: 'fails' };
  const items = Array.from({ length: 28 }, (_, index) => ({ tag, index, how: hows[index] }));
  return (await run.map(items, steps.item, { concurrency: 4, batch: 4 })).map((text) => parseInt(text));
});

export const parent = operation({ name: 'parent' }, async ({ tag, child = 'simple' }, run) => [
  await run.call(sibling, { tag }),
  await run.call({ name: child }, { tag }),
  await run.call(sibling, { tag, name: 'last' }),
]);
export const sibling = operation({ name: 'sibling' }, ({ tag, name = 'first' }) => work({ tag, name }));

export const waits = operation({ name: 'waits', signals: { vote: z.string() } }, async ({ tag }, run) => {
  const early = await run.waitFor('vote', { timeout: 50 }).catch(codeOf);
  const polled = await run.poll(steps.never, { tag }, { every: '1h', timeout: 1000 }).catch(codeOf);
  await run.sleep(20 + Math.floor(Math.random() * 100));
  await work({ tag, name: 'remind', returns: [early, polled] });
  const first = await run.waitFor('vote', { timeout: '1h' });
  await work({ tag, name: 'count', first, after: 'voted' });
  await ship(tag);
  return [early, polled, first, await run.waitFor('vote'), await run.waitFor('vote')];
});

export const expires = operation({ name: 'expires', signals: { go: z.string() } }, async ({ tag }, run) => {
  await work({ tag, name: 'ask' });
  return run.waitFor('go', { timeout: run.id.startsWith('first') ? 50 : '1h' });
});

export const hurries = operation({ name: 'hurries' }, ({ tag }, run) => {
  const limit = run.sleep(run.id.startsWith('first') ? 50 : '1h').then(() => Promise.reject(new Error('Too slow.')));
  return Promise.race([steps.stopsEarly({ tag }), limit]);
});

export const calledBack = operation({ name: 'called-back' }, async ({ tag, timeout }, run) => {
  const { url, result } = await run.callback({ timeout });
  await work({ tag, name: 'request', url });
  return [await result, await ship(tag)];
});

export const long = operation({ name: 'long' }, async ({ tag }, run) => {
  let sum = 0;
  for (let index = 1; index <= 299; index++) sum += await steps.same(index);
  await ship(tag);
  await run.sleep(1);
  return sum;
});

export const raw = operation({ name: 'raw' }, async ({ tag }) => {
  await proxyActivities({ startToCloseTimeout: '1m' }).work({ tag, name: 'charge' });
  return ship(tag);
});

export const slow = operation({ name: 'slow' }, ({ tag }) => steps.stopsEarly({ tag }));

export const unstableChild = operation({ name: 'unstable-child' }, async ({ tag }, run) => {
  await work({ tag, name: 'charge', value: run.id });
  return ship(tag);
});

export const rounds = operation({ name: 'rounds', signals: { vote: z.string() } }, async (input, run) => {
  const { tag, round = 1 } = input;
  await work({ tag, name: `round ${round}`, after: 'voted' });
  await run.call(sibling, { tag, name: `child ${round}` });
  if (round === 2) await ship(tag, { after: 'voted again' });
  if (round < 3) return run.continueWith({ tag, round: round + 1 });
  return [await run.waitFor('vote'), await run.waitFor('vote')];
});

export const pauses = operation({ name: 'pauses' }, async ({ tag }) => [
  await work({ tag, name: 'reserve' }),
  await Promise.all([steps.pausing({ tag }), ship(tag, { after: 'paused' })]),
]);
