import { setTimeout as sleep } from 'node:timers/promises';
import { task } from 'outlast/activities';
import { z } from 'zod';

/** A task: one function, made durable. Kill its worker halfway, and it resumes from its checkpoint. */
export const report = task(
  { name: 'report', input: z.object({ pages: z.number().int().min(1).default(30) }) },
  async ({ pages }, ctx) => {
    for (let page = ctx.resumeFrom<number>() ?? 0; page < pages; page++) {
      await sleep(500, undefined, { signal: ctx.signal }); // Your slow work goes here.
      ctx.checkpoint(page + 1);
      ctx.progress({ done: page + 1, total: pages, message: `page ${page + 1}, in process ${process.pid}` });
    }
    return { pages };
  },
);
