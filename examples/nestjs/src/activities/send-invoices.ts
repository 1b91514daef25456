import { task } from 'outlast/activities';
import { z } from 'zod';
import { InvoicesService } from '../billing/invoices.service';
import { services } from '../services';

export const sendInvoices = task(
  {
    name: 'send-invoices',
    input: z.object({ customers: z.array(z.object({ name: z.string(), seats: z.number().int().positive() })) }),
  },
  async ({ customers }, ctx) => {
    const invoices = (await services()).get(InvoicesService);
    let { sent, cents } = ctx.resumeFrom<{ sent: number; cents: number }>() ?? { sent: 0, cents: 0 };
    for (const { name, seats } of customers.slice(sent)) {
      cents += await invoices.send(name, seats, ctx.signal);
      sent += 1;
      ctx.checkpoint({ sent, cents });
      ctx.progress({ done: sent, total: customers.length });
    }
    return { sent, cents };
  },
);
