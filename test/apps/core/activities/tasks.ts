import { text } from 'node:stream/consumers';
import { file, OutlastError } from 'outlast';
import { task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

export const echo = task({ name: 'echo', description: 'Gives its input back.' }, async (input, ctx) => {
  effect(ctx, 'echo');
  return input;
});

export const greet = task(
  {
    name: 'greet',
    input: z.object({
      name: z.string().min(1),
      times: z.number().int().default(1),
      on: z.iso
        .date()
        .transform((day) => new Date(day))
        .optional(),
    }),
    output: z.object({ text: z.string(), year: z.number().optional() }),
  },
  async ({ name, times, on }) => ({ text: `Hello ${name}`.repeat(times), year: on?.getUTCFullYear(), extra: true }),
);

/** Counts to `to`, and holds at `holdAt` until its gate opens. */
export const count = task(
  { name: 'count', input: z.object({ to: z.number(), holdAt: z.number() }), retry: { attempts: 1 } },
  async ({ to, holdAt }, ctx) => {
    const from = ctx.resumeFrom<number>() ?? 0;
    effect(ctx, 'begin', { from, key: ctx.idempotencyKey });
    for (let done = from; done < to; done++) {
      if (done === holdAt) {
        await gate(ctx, 'go', ctx.signal).catch((error) => {
          effect(ctx, 'aborted', { code: ctx.signal.reason.code });
          throw error;
        });
      }
      ctx.checkpoint(done + 1);
      ctx.progress({ done: done + 1, total: to, message: 'counting' });
    }
    effect(ctx, 'end');
    return { from, to };
  },
);

export const flaky = task(
  {
    name: 'flaky',
    input: z.object({ failures: z.number(), how: z.enum(['plain', 'final', 'later']).default('plain') }),
    retry: { attempts: 3, initial: '20ms' },
  },
  async ({ failures, how }, ctx) => {
    effect(ctx, 'try', { key: ctx.idempotencyKey, resumed: ctx.resumeFrom() });
    ctx.checkpoint({ at: new Date(ctx.attempt) });
    if (ctx.attempt > failures) return ctx.attempt;
    if (how === 'plain') throw new TypeError(`Attempt ${ctx.attempt} broke.`);
    const options = how === 'final' ? { retry: false, fix: 'Use another card.' } : { retryAfter: '1h' as const };
    throw new OutlastError('declined', 'The card was declined.', options);
  },
);

export const slow = task({ name: 'slow', timeout: '100ms', retry: { attempts: 2, initial: 1 } }, async (_, ctx) => {
  await gate(ctx, 'never', ctx.signal).finally(() => effect(ctx, 'aborted', { code: ctx.signal.reason.code }));
});

export const once = task({ name: 'once', retry: false, heartbeatTimeout: '2s' }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal);
  return 'done';
});

/** As `count`, for a worker on another machine to take over. */
export const brief = task({ name: 'brief', heartbeatTimeout: '2s', retry: { attempts: 1 } }, async (_, ctx) => {
  effect(ctx, 'begin', { from: ctx.resumeFrom() });
  ctx.checkpoint('halfway');
  ctx.progress({ message: 'halfway' });
  await gate(ctx, 'go', ctx.signal);
  return 'done';
});

/** Its heartbeat timeout outlasts a test, however long a second worker takes to start. */
export const patient = task({ name: 'patient', heartbeatTimeout: '10m' }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal);
  effect(ctx, 'end');
});

export const unhurried = task({ name: 'unhurried', heartbeatTimeout: '8s' }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal);
});

export const shout = task({ name: 'shout', input: z.object({ file: file() }) }, async (input, ctx) => {
  const rest = await text(ctx.files.read(input.file, { start: 1 }));
  return { given: input.file, output: await ctx.files.write(rest.toUpperCase(), { name: 'loud.txt' }) };
});

export const badOutput = task({ name: 'bad-output', output: z.object({ count: z.number() }) }, async (_, ctx) => {
  effect(ctx, 'try');
  return { count: 'many' } as never;
});

export const sized = task({ name: 'sized', input: z.number() }, async (bytes) => 'x'.repeat(bytes));
