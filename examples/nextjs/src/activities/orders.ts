import { step } from 'outlast/activities';
import { readOrders } from '@/lib/db';

interface Totals {
  pages: number;
  orders: number;
  cents: number;
}

/** If its worker dies, the next attempt continues from the last checkpoint. */
export const sumOrders = step(async (pages: number, ctx) => {
  let totals = ctx.resumeFrom<Totals>() ?? { pages: 0, orders: 0, cents: 0 };
  while (totals.pages < pages) {
    const orders = await readOrders(totals.pages, ctx.signal);
    const cents = orders.reduce((sum, order) => sum + order.cents, totals.cents);
    totals = { pages: totals.pages + 1, orders: totals.orders + orders.length, cents };
    ctx.checkpoint(totals);
    ctx.progress({ done: totals.pages, total: pages, message: `Page ${totals.pages}, in process ${process.pid}` });
  }
  return totals;
});

export const notifyAccounting = step(async (text: string, ctx) => {
  ctx.log.info(`To accounting: ${text}`);
});
