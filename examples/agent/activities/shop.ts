// The agent's tools. The shop is made up: it has three orders, and a refund only writes a log line.
import type OpenAI from 'openai';
import { OutlastError } from 'outlast';
import { step } from 'outlast/activities';

export interface Order {
  id: string;
  item: string;
  cents: number;
}

const ORDERS: Order[] = [
  { id: 'A1', item: 'kettle', cents: 3900 },
  { id: 'A2', item: 'teapot', cents: 2450 },
  { id: 'A3', item: 'tea towel', cents: 600 },
];

const parameters = { type: 'object', properties: { orderId: { type: 'string' } }, required: ['orderId'] };

export const tools: OpenAI.ChatCompletionFunctionTool[] = [
  { type: 'function', function: { name: 'find_order', description: 'Looks an order up.', parameters } },
  {
    type: 'function',
    function: { name: 'refund', description: 'Refunds an order, if a person approves.', parameters },
  },
];

export const findOrder = step(async (id: unknown) => {
  const order = ORDERS.find((each) => each.id === id);
  if (!order) throw new OutlastError('unknown_order', `There is no order ${JSON.stringify(id)}.`, { retry: false });
  return order;
});

export const refund = step(async (order: Order, ctx) => {
  // A real shop sends this key to its payment provider, so that a repeated attempt does not pay twice.
  ctx.log.info(`Refunding ${order.id}.`, { idempotencyKey: ctx.idempotencyKey });
  return `${order.id} was refunded.`;
});
