import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { sendInvoices } from '../activities/send-invoices';

export const closeMonth = operation(
  {
    name: 'close-month',
    input: z.object({ customers: z.array(z.object({ name: z.string(), seats: z.number().int().positive() })) }),
    signals: { approve: z.object({ by: z.string() }) },
  },
  async ({ customers }, run) => {
    const { by } = await run.waitFor('approve', { timeout: '3 days' });
    return { ...(await run.call(sendInvoices, { customers })), approvedBy: by };
  },
);
