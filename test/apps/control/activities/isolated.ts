import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { OutlastError } from 'outlast';
import { step, task } from 'outlast/activities';
import { effect } from '../../../support/effects.js';

function spinForEver(_, ctx) {
  const idle = ['-e', 'setTimeout(() => {}, 60_000)'];
  const spawned = [false, true].map((detached) => spawn(process.execPath, idle, { detached, stdio: 'ignore' }).pid);
  ctx.progress({ message: 'spinning' });
  effect(ctx, 'spin', { spawned });
  // It blocks as `while (true) {}` does, without taking a core from the other tests.
  for (const end = Date.now() + 60_000; Date.now() < end;)
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
}

export const spin = task({ name: 'spin', isolate: true, heartbeatTimeout: '5s' }, spinForEver);

export const spinPastTimeout = task(
  { name: 'spin-past-timeout', isolate: true, timeout: '3s', retry: { attempts: 1 } },
  spinForEver,
);

export const equipped = task(
  { name: 'equipped', isolate: true, retry: { attempts: 2, initial: 1 } },
  async (_, ctx) => {
    const saved = ctx.resumeFrom<{ tries: bigint }>();
    effect(ctx, 'try', { key: ctx.idempotencyKey });
    ctx.checkpoint({ tries: (saved?.tries ?? 0n) + 1n });
    if (!saved) throw new OutlastError('first_try', 'Not yet.');
    if (saved.tries === 1n) {
      await new Promise((resolve) => setTimeout(resolve, 100));
      process.exit(7);
    }
    ctx.log.info('From the child.', { tries: saved.tries });
    ctx.progress({ done: 1, total: 1 });
    const file = await ctx.files.write('kept', { name: 'a.txt' });
    return { tries: saved.tries, read: await text(ctx.files.read(file)), file };
  },
);

export const dies = task({ name: 'dies', isolate: true, retry: false }, () => process.abort());

export const pidOf = step({ isolate: true }, (n: number) => [n, process.pid]);

export const blocks = task({ name: 'blocks' }, () => {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1500);
});
