import { addAbortSignal, PassThrough } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { Context } from '@temporalio/activity';
import { step, task } from 'outlast/activities';
import { effect, gate } from '../../../support/effects.js';

async function stray(how, ctx) {
  effect(ctx, 'try');
  if (how === 'rejection') void Promise.reject(new Error('analytics is down'));
  else {
    setTimeout(() => {
      throw new Error('analytics is down');
    }, 10);
  }
  if (how !== 'late') await sleep(300);
}

const retry = { attempts: 2, initial: 1 };
export const strayInWorker = task({ name: 'stray', retry }, stray);
export const strayLocal = task({ name: 'stray-local', retry, local: true }, stray);
export const strayIsolated = task({ name: 'stray-isolated', retry, isolate: true }, stray);

export const bystander = task({ name: 'bystander', retry: { attempts: 1 } }, async (_, ctx) => {
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal);
  return 'unharmed';
});

/** It works only in the worker's own process. */
export const needsWorker = task({ name: 'needs-worker', retry: { attempts: 1, initial: 1 } }, async (_, ctx) => {
  Context.current();
  effect(ctx, 'begin');
  await gate(ctx, 'go', ctx.signal);
  return 'unharmed';
});

async function exit(_, ctx) {
  effect(ctx, 'exit');
  await sleep(400);
  process.exit(3);
}
export const exits = task({ name: 'exits', retry: { initial: 1 } }, exit);
export const exitsLocally = task({ name: 'exits-locally', retry, local: true }, exit);

export const ignoresTimeout = step({ timeout: '100ms', retry: { attempts: 1 } }, async (_: void, ctx) => {
  ctx.signal.addEventListener('abort', () => effect(ctx, 'aborted'));
  await gate(ctx, 'write');
  effect(ctx, 'write');
});

export const slowTwice = task({ name: 'slow-twice', timeout: '100ms', retry }, async (_, ctx) => {
  effect(ctx, 'begin');
  await sleep(700);
  effect(ctx, 'end');
});

/** Neither its listener nor its stream expects the abort. */
function unprepared(_, ctx) {
  ctx.signal.addEventListener('abort', () => {
    throw new Error('A listener threw.');
  });
  addAbortSignal(ctx.signal, new PassThrough());
  return sleep(300);
}
export const abortThrows = task({ name: 'abort-throws', timeout: 50, retry }, unprepared);

let armed = false;
/** Code that no step has started. */
if (process.env.TEST_FOLDER) setInterval(() => armed && Promise.reject(new Error('Not from a step.')), 50).unref();
export const arms = task({ name: 'arms' }, () => void (armed = true));
