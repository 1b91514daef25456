import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { notifyAccounting, sumOrders } from '@/activities/orders';

export const exportOrders = operation(
  { name: 'export-orders', input: z.object({ pages: z.number().int().min(1).max(1000) }) },
  async ({ pages }) => {
    const { orders, cents } = await sumOrders(pages);
    await notifyAccounting(`${orders} orders were exported.`);
    return { orders, cents };
  },
);
