import { operation } from 'outlast/workflows';
import { z } from 'zod';

const approve = z.object({ approved: z.boolean(), note: z.string().max(20).optional() });

/** Asks about each amount in turn, in a new generation for each. */
export const refunds = operation(
  {
    name: 'refunds',
    input: z.object({ amounts: z.array(z.number()), approved: z.array(z.boolean()).default([]) }),
    signals: { approve },
    mcp: { signals: ['approve'] },
  },
  async ({ amounts: [cents, ...amounts], approved }, run) => {
    if (cents === undefined) return approved;
    const answer = await run.ask('approve', { cents });
    return run.continueWith({ amounts, approved: [...approved, answer.approved] });
  },
);

/** Asks more questions at once than a run's status lists, and one that MCP does not offer. */
export const survey = operation(
  { name: 'survey', signals: { rate: z.number(), audit: z.string() }, mcp: { signals: ['rate'] } },
  async (_, run) =>
    Promise.all([run.ask('audit', 'All well?'), ...Array.from({ length: 12 }, (_, n) => run.ask('rate', `${n}`))]),
);

export const calledBack = operation({ name: 'called-back' }, async (_, run) => (await run.callback()).url);
