import { setTimeout as sleep } from 'node:timers/promises';
import { step, task } from 'outlast/activities';
import { effect, gate, readEffects } from '../../../support/effects.js';

const QUICKLY = { retry: { attempts: 3, initial: 1 } } as const;

/** Counts the calls with this key, in any attempt, process or run. */
function visit(ctx): number {
  const key = ctx.idempotencyKey;
  effect(ctx, 'visit', { key });
  return readEffects(process.env.TEST_FOLDER).filter((each) => each.key === key).length;
}

function emitAll(values: unknown[], ctx) {
  for (const value of values) ctx.emit(value);
}

/** Does what `scripts` says for this visit, or the last script from then on. */
async function follow(scripts: unknown[][], ctx) {
  const script = scripts[Math.min(visit(ctx), scripts.length) - 1];
  for (const line of script) {
    const [, verb, name] = /^(\w+)!(.*)$/.exec(String(line)) ?? [];
    if (verb === 'throw') throw new Error('Not this time.');
    else if (verb === 'exit') process.exit(1);
    else if (verb === 'checkpoint') ctx.checkpoint('x'.repeat(Number(name)));
    else if (verb === 'gate') await gate(ctx, name, ctx.signal);
    else if (verb === 'deaf') await gate(ctx, name);
    else if (verb === 'note') effect(ctx, name);
    else if (verb === 'nothing') return undefined;
    else if (verb === 'nested') await nested([name]);
    else if (verb === 'file') ctx.emit(await ctx.files.write(name, { name: 'a.txt' }));
    else ctx.emit(line);
  }
  return 'done';
}

export const nested = step(emitAll);
export const counting = task({ name: 'counting' }, async (_, ctx) => {
  for (let done = 1; done < 10_000; done++) {
    await sleep(10, undefined, { signal: ctx.signal });
    ctx.emit(done);
    ctx.checkpoint(done);
    ctx.progress({ done });
  }
});
export const remote = step(QUICKLY, follow);
export const local = step({ ...QUICKLY, local: true }, follow);
export const isolated = step({ ...QUICKLY, isolate: true }, follow);
export const frail = step({ ...QUICKLY, heartbeatTimeout: '3s' }, follow);
export const once = step({ retry: false }, follow);
export const onceLocal = step({ retry: { attempts: 1 }, local: true }, follow);
export const pausing = step({ retry: { attempts: 1 }, onFailure: 'pause' }, follow);
export const pausingLocal = step({ retry: { attempts: 1 }, onFailure: 'pause', local: true }, follow);

async function pour({ count, length, awaits }, ctx) {
  for (let index = 0; index < count; index++) {
    const stored = ctx.emit(String(index).padEnd(length));
    if (awaits) await stored;
  }
}

export const flood = task({ name: 'flood' }, pour);
export const floodIsolated = task({ name: 'flood-isolated', isolate: true }, pour);

export const odd = task({ name: 'odd' }, async (_, ctx) => {
  const changed = { n: 1 };
  emitAll([changed, null, '', 'é\n"😀', new Date(0), [undefined]], ctx);
  changed.n = 2;
  const circular = {};
  Object.assign(circular, { circular });
  return [undefined, circular, 'x'.repeat(256 * 1024 - 1), 'x'.repeat(256 * 1024 - 2)].map((value) => {
    try {
      return void ctx.emit(value);
    } catch (error) {
      return error.code;
    }
  });
});
