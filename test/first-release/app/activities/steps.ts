// Both releases run this app, so it may use only what the first release has.
import { once } from 'node:events';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { z } from 'zod';
import { effect, gate } from '../../../support/effects.js';

/** Of the worker that runs the step. */
const PHASE = Number(process.env.PHASE);
const LARGE = 'x'.repeat(100_000);
/** On a busy machine, a shorter timeout would add attempts that no scenario expects. */
const held = { heartbeatTimeout: '20s' } as const;

function note(ctx, what, details = {}) {
  effect(ctx, what, { release: process.env.RELEASE, phase: PHASE, key: ctx.idempotencyKey, ...details });
}

/** In a phase before `until`, saves the checkpoint and holds until the worker goes. */
async function hold(ctx, until, checkpoint = {}) {
  if (PHASE >= until) return;
  ctx.checkpoint({ ...checkpoint, state: `held in phase ${PHASE}` });
  if (!ctx.signal.aborted) await once(ctx.signal, 'abort');
  throw ctx.signal.reason;
}

export const same = step((value) => value);
export const record = step(({ what, value }, ctx) => note(ctx, what, { value }));
export const recordOnce = step({ retry: false }, (value, ctx) => (note(ctx, 'once'), value));
export const recordLocally = step({ local: true }, (_, ctx) => (note(ctx, 'local'), process.env.RELEASE));
export const pay = step((_, ctx) => note(ctx, 'pay'));
export const reportsProgress = step((message, ctx) => ctx.progress({ message }));
export const returnsError = step(() => ({ reason: new RangeError('Too far.'), at: new Date(0) }));
export const flaky = step({ local: true, retry: { initial: 1 } }, (_, { attempt }) => {
  if (attempt === 1) throw new Error('Not yet.');
  return attempt;
});

function decline(code) {
  const cause = Object.assign(new Error('Declined.'), { status: 402 });
  throw new OutlastError(code, 'No.', { retry: false, cause });
}
export const declines = step((code) => decline(code));
export const declinesLocally = step({ local: true }, (code) => decline(code));
export const declinesTask = task({ name: 'declines-task', input: z.string() }, (code) => decline(code));
export const doubles = task({ name: 'doubles', input: z.number() }, (value) => value * 2);

/** Returns the phases that it has run in, which only its checkpoints can tell it. */
async function resume({ until, large }, ctx) {
  const saved = ctx.resumeFrom() ?? { phases: [], at: new Date(0), padding: large ? LARGE : '' };
  const phases = [...saved.phases, PHASE];
  note(ctx, 'try');
  await pay(1);
  await pay(2);
  await hold(ctx, until, { ...saved, phases });
  return { phases, at: saved.at.getTime(), padding: saved.padding.length };
}
export const resumes = step(held, (input, ctx) => resume(input, ctx));
export const resumesIsolated = step({ ...held, isolate: true }, (input, ctx) => resume(input, ctx));
export const resumesTask = task({ ...held, name: 'resumes-task', input: z.any() }, (input, ctx) => resume(input, ctx));
export const inLane = task(
  { ...held, name: 'in-lane', input: z.any(), concurrency: { limit: 1, key: (input) => input.lane } },
  (input, ctx) => resume(input, ctx),
);

/** An item of a batch, whose result is too large for a heartbeat. */
export const item = step(held, async ({ name, until = 0, gated }, ctx) => {
  note(ctx, 'item', { name });
  if (gated) {
    ctx.checkpoint(`at ${name}`);
    await gate(ctx, name, ctx.signal);
  }
  await hold(ctx, until);
  return `${name} in phase ${PHASE} ${LARGE}`;
});

export const failsInEachPhase = step({ ...held, retry: { attempts: 4, initial: 1 } }, async (_, ctx) => {
  note(ctx, 'try');
  if (ctx.resumeFrom()?.failedIn === PHASE) await hold(ctx, Infinity, { failedIn: PHASE });
  ctx.checkpoint({ failedIn: PHASE });
  throw new Error(`It failed in phase ${PHASE}.`);
});

export const atMostOnce = step({ ...held, retry: false }, (_, ctx) => (note(ctx, 'try'), hold(ctx, Infinity)));

export const looks = step(held, (until, ctx) => {
  note(ctx, 'look');
  const first = ctx.resumeFrom() ?? `first look in phase ${PHASE}`;
  ctx.checkpoint(first);
  return PHASE >= until ? first : undefined;
});

/** Makes four equal payments, and holds after the second. */
export const paysFourTimes = step(held, async (until, ctx) => {
  for (let paid = ctx.resumeFrom()?.paid ?? 0; paid < 4;) {
    await pay('rent');
    ctx.checkpoint({ paid: ++paid });
    if (paid === 2) await hold(ctx, until, { paid });
  }
});
