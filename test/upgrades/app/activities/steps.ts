// Saved runs depend on this app. Add to it, but change nothing that is here.
import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { file, OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';

/** While fixtures are saved, a step that is asked to hold does so for good. */
const holds = (asked) => asked && process.env.SAVING_FIXTURES;
const LARGE = 'x'.repeat(300_000);

export const same = step((value) => value);
export const atMostOnce = step({ name: 'once', retry: false }, (value) => value);
export const paced = step({ rateLimit: '5/s' }, (value) => value);
export const refuse = step(() => Promise.reject(new OutlastError('refused', 'No.', { retry: false })));
export const flaky = step({ local: true, retry: { initial: 1 } }, (_, { attempt }) => {
  if (attempt === 1) throw new Error('Not yet.');
  return attempt;
});
export const stubborn = step((_, ctx) => new Promise(() => ctx.progress({ message: 'holding' })));
export const look = step((hold, ctx) => {
  ctx.checkpoint(true);
  return holds(hold) || !ctx.resumeFrom() ? undefined : 'found';
});
export const tell = step((url, ctx) => ctx.progress({ message: url }));

async function work(input, ctx) {
  const saved = ctx.resumeFrom();
  if (holds(input.hold)) {
    ctx.checkpoint({ at: new Date(0), key: ctx.idempotencyKey, padding: input.hold === 'large' ? LARGE : '' });
    ctx.progress({ done: 1, total: 2, message: 'holding' });
    await once(ctx.signal, 'abort');
  }
  return saved
    ? `resumed from ${saved.at.getTime()}, ${saved.key === ctx.idempotencyKey ? 'same' : 'other'} key`
    : 'fresh';
}

export const held = step({ heartbeatTimeout: '3s' }, work);

const base = { input: z.object({ key: z.string().default(''), hold: z.any().optional() }), heartbeatTimeout: '3s' };
const key = (input) => input.key;
export const plain = task({ ...base, name: 'plain', output: z.string() }, work);
export const queued = task({ ...base, name: 'queued', concurrency: { limit: 1, key, maxQueued: 1 } }, work);
export const joined = task({ ...base, name: 'joined', singleton: { mode: 'join', key } }, work);
export const rejected = task({ ...base, name: 'rejected', singleton: { mode: 'reject', key } }, work);
export const replaced = task({ ...base, name: 'replaced', singleton: { mode: 'replace', key } }, work);
export const debounced = task({ ...base, name: 'debounced', debounce: { quiet: '2s', key } }, work);
export const yearly = task({ name: 'yearly', schedule: { cron: '@yearly' } }, () => 'tick');
export const reads = task(
  { name: 'reads', input: z.object({ file: file(), padding: z.string() }) },
  async (input, ctx) => `${await text(ctx.files.read(input.file))} ${input.padding.length}`,
);
