import { setTimeout as sleep } from 'node:timers/promises';
import { step, task } from 'outlast/activities';

/** Reports everything that a step can, five times a second, until it is canceled. */
export const report = task({ name: 'report' }, async (_, ctx) => {
  console.log(`began ${ctx.runId}.`);
  ctx.signal.addEventListener('abort', () => console.log(`aborted ${ctx.runId} at ${Date.now()}.`));
  for (let done = 0; !ctx.signal.aborted; done++) {
    ctx.progress({ done });
    await ctx.emit(done);
    ctx.checkpoint(done);
    await sleep(200);
  }
});

const looksOf = new Map<string, number>();

/** Takes as long as a call to another service might, and finds something at the last look. */
export const look = step(async (looks: number, { runId }) => {
  looksOf.set(runId, (looksOf.get(runId) ?? 0) + 1);
  await sleep(300);
  return looksOf.get(runId) === looks ? looks : undefined;
});

export const at3 = step({ rateLimit: '3/s' }, (_: number) => Date.now());
export const at10 = step({ rateLimit: '10/s' }, (_: number) => Date.now());
