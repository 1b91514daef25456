import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { type FileRef, OutlastError } from 'outlast';
import { step, type StepContext, task } from 'outlast/activities';
import { z } from 'zod';
import { note } from '../../log.js';
import { isRepaired } from '../repairs.js';
import {
  HEARTBEAT_TIMEOUT_MS,
  LARGE_LENGTH,
  PIECES,
  QUIT_CODE,
  RATE_PER_SECOND,
  SIDE,
  STRAY_MESSAGE,
} from '../terms.js';
import { type Call, type Trace, traced } from '../traced.js';

const usual = { heartbeatTimeout: HEARTBEAT_TIMEOUT_MS, retry: { attempts: 3, initial: 500 } };
/** Longer than a caller waits, so only an abort ends it in time. */
const HANG_MS = 3_600_000;

function addOne(takesMs: number) {
  return ({ label, n }: Call, { signal }: StepContext): Promise<Call> =>
    sleep(takesMs, { label, n: n + 1 }, { signal });
}

export const work = step(usual, traced('work', addOne(300)));
export const aside = step({ ...usual, queue: SIDE.queue }, traced('aside', addOne(300)));
export const hang = step(usual, traced('hang', addOne(HANG_MS)));
export const quick = step({ local: true }, traced('quick', addOne(20)));
export const opener = step({ local: true }, traced('opener', addOne(0)));
export const atMostOnce = step({ ...usual, retry: false }, traced('atMostOnce', addOne(600)));
export const limited = step({ ...usual, rateLimit: `${RATE_PER_SECOND}/s` }, traced('limited', addOne(0)));

/** Most calls take no time, so a map's batches grow. Some then take long or throw, so a batch returns its other items. */
export const uneven = step(
  usual,
  traced(
    'uneven',
    async ({ does, ...call }: Call & { does?: 'dawdle' | 'throw' }, ctx, trace) => {
      if (does) trace.emit(does);
      if (does === 'throw' && ctx.attempt === 1) throw new Error('Not this time.');
      return addOne(does === 'dawdle' ? 1200 : 0)(call, ctx);
    },
    { quiet: true },
  ),
);

/** The attempt that succeeds emits nothing, and must still withdraw what the others emitted. */
export const flaky = step(
  usual,
  traced(
    'flaky',
    async (call, ctx, trace) => {
      if (ctx.attempt >= 3) return addOne(0)(call, ctx);
      trace.emit('failing');
      throw new Error('Not this time.');
    },
    { quiet: true },
  ),
);

/** A call that names a cause saves a checkpoint and fails, until that cause is repaired. */
async function unlessBroken(
  { cause, ...call }: Call & { cause?: number },
  ctx: StepContext,
  trace: Trace,
): Promise<Call> {
  if (cause === undefined || isRepaired(cause)) return addOne(20)(call, ctx);
  trace.checkpoint({ n: 1 });
  trace.emit('failing');
  throw new Error('It needs a repair.');
}

const twice = { ...usual, retry: { attempts: 2, initial: 200 } };
export const brittle = step(twice, traced('brittle', unlessBroken));
export const pausing = step({ ...twice, onFailure: 'pause' }, traced('pausing', unlessBroken));

export const decline = step(
  usual,
  traced('decline', async () => {
    throw new OutlastError('declined', 'It never works.', { retry: false });
  }),
);

export const stray = step(
  usual,
  traced('stray', (call, ctx) => {
    void Promise.reject(new Error(`${STRAY_MESSAGE} ${ctx.runId}`));
    return addOne(500)(call, ctx);
  }),
);

export const quit = step(
  usual,
  traced('quit', async (call, ctx, trace): Promise<Call> => {
    await addOne(300)(call, ctx);
    note({ is: 'end', try: trace.id, how: 'exited', atMs: Date.now() });
    process.exit(QUIT_CODE);
  }),
);

export const look = step(
  usual,
  traced(
    'look',
    async ({ label, n, readyMs }: Call & { readyMs: number }, _, trace) => {
      if (Date.now() < readyMs) return undefined;
      trace.emit('found');
      return { label, n: n + 1 };
    },
    { quiet: true },
  ),
);

export const inflate = step(
  usual,
  traced('inflate', async ({ n }) => String(n).padEnd(LARGE_LENGTH, '.')),
);

export const echo = step(
  usual,
  traced('echo', async ({ label, padding }: Call & { padding: string }) => ({ label, n: padding.length })),
);

export const shout = step(
  usual,
  traced('shout', async ({ file }: Call & { file: FileRef }, { files }) =>
    files.write((await text(files.read(file))).toUpperCase(), { name: 'loud.txt' }),
  ),
);

export const count = task(
  { ...usual, name: 'count', input: z.object({ label: z.string(), n: z.number() }) },
  traced('count', async ({ n }, ctx, trace) => {
    let { n: done, sum } = ctx.resumeFrom<{ n: number; sum: number }>() ?? { n: 0, sum: 0 };
    while (done < PIECES) {
      trace.emit(`piece-${done}`);
      await sleep(350, undefined, { signal: ctx.signal });
      [done, sum] = [done + 1, sum + n];
      note({ is: 'checkpoint', try: trace.id, done, atMs: Date.now() });
      trace.checkpoint({ n: done, sum });
      ctx.progress({ done, total: PIECES });
    }
    return sum;
  }),
);
