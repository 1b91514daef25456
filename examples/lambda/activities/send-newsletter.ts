import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';

export const sendNewsletter = task(
  {
    name: 'send-newsletter',
    description: 'Pretends to send a newsletter to ten readers a second.',
    input: z.object({ readers: z.number().int().min(0) }).meta({ examples: [{ readers: 36_000 }] }),
    // The end of an invocation is not a failure, so one attempt is enough.
    retry: { attempts: 1 },
  },
  async ({ readers }, ctx) => {
    let sent = ctx.resumeFrom<number>() ?? 0;
    ctx.log.info(`Starting at reader ${sent}.`);
    while (sent < readers) {
      await sleep(100, undefined, { signal: ctx.signal });
      ctx.checkpoint(++sent);
      ctx.progress({ done: sent, total: readers });
    }
    return { sent };
  },
);
