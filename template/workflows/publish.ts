import { operation } from 'outlast/workflows';
import { z } from 'zod';
import { sendMail } from '../activities/mail.js';
import { report } from '../activities/report.js';

/** An operation: steps, other runs and waits, in plain code that does no I/O itself. */
export const publish = operation(
  {
    name: 'publish',
    input: z.object({ editor: z.email(), pages: z.number().int().min(1).default(6) }),
    signals: { approve: z.object({ by: z.string() }) },
  },
  async ({ editor, pages }, run) => {
    await run.call(report, { pages });
    run.onRollback(() => sendMail({ to: editor, text: 'The report is withdrawn.' }));
    await sendMail({ to: editor, text: 'Please approve the report.' });
    const { by } = await run.waitFor('approve', { timeout: '3 days' });
    return { pages, approvedBy: by };
  },
);
