import { setTimeout as sleep } from 'node:timers/promises';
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
