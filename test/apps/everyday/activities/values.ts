import { step } from 'outlast/activities';
import { effect } from '../../../support/effects.js';

export const pageOf = step((query: { page: number }) => query.page);

const reused = { n: 0 };
export const reuses = step((n: number) => Object.assign(reused, { n }));

export const settle = step(() =>
  Promise.allSettled([
    Promise.reject(Object.assign(new RangeError('Too far.', { cause: new Error('Why.') }), { code: 'far' })),
  ]),
);

const notData = () => ({ ok: 1, response: new Response('x'), list: [Promise.resolve(1)] });
export const returnsNotData = step(notData);
export const returnsNotDataIsolated = step({ isolate: true }, notData);

export const circular = step((_: void, ctx) => {
  effect(ctx, 'circular');
  const order = { customer: { orders: [] } };
  order.customer.orders.push(order);
  return order;
});

/** Fails once half-way, so that the batch is restored from what it has saved. */
export const slowItem = step({ retry: { initial: 1 } }, async (n: number, ctx) => {
  effect(ctx, 'item', { n });
  await new Promise((resolve) => setTimeout(resolve, 100));
  if (n === 40 && ctx.attempt === 1) throw new Error('Once more.');
  return `${n}`.padEnd(1000, '.');
});
