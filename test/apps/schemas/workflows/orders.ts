import { type } from 'arktype';
import { operation } from 'outlast/workflows';
import * as v from 'valibot';
import { ArkOrder, ValibotApproval, Zod3Receipt } from '../shared.js';

export const price = operation(
  {
    name: 'price',
    input: v.pipeAsync(
      v.number(),
      v.checkAsync(async (count) => count < 100, 'Out of stock'),
    ),
    output: type('number'),
  },
  (count) => count * 5,
);

export const order = operation(
  {
    name: 'order',
    input: ArkOrder,
    output: Zod3Receipt,
    signals: { approve: ValibotApproval },
    singleton: { mode: 'join', key: ({ item }) => item },
  },
  async ({ item, count }, run) => {
    const total = await run.call(price, count);
    return { item, total, ...(await run.waitFor('approve')) };
  },
);

export const parsing = operation({ name: 'parsing' }, () => [
  v.parse(v.string(), 'valibot'),
  Zod3Receipt.shape.item.parse('zod'),
]);

export const arkParsing = operation({ name: 'arkParsing' }, () => ArkOrder({ item: 'pen', count: 1 }));
