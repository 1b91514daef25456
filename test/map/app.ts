import { join, resolve } from 'node:path';
import { writeApp } from '../support/write-app.js';

const STEPS = `
  import { existsSync, readFileSync, writeFileSync } from 'node:fs';
  import { setTimeout as sleep } from 'node:timers/promises';
  import { Context } from '@temporalio/activity';
  import { OutlastError } from 'outlast';
  import { step } from 'outlast/activities';
  import { effect, gate } from ${JSON.stringify(resolve('test/support/effects.js'))};

  const fileOf = (tag, name) => process.env.TEST_FOLDER + '/' + name + '-' + tag;

  /** Sizes depend on the machine, so the odd item is the first that is well inside a batch. */
  function isOdd(tag, n) {
    const [offset, length] = Context.current().info.activityId.split('-').slice(2).map(Number);
    const file = fileOf(tag, 'odd');
    if (!existsSync(file) && n >= offset + 3 && n + 3 < offset + length) writeFileSync(file, String(n));
    return existsSync(file) && readFileSync(file, 'utf8') === String(n);
  }

  async function body({ tag, n, odd, slowFrom = Infinity, emits, failsAgain }, ctx) {
    const isFixed = existsSync(fileOf(tag, 'fixed'));
    const does = isOdd(tag, n) ? odd : undefined;
    effect(ctx, 'item', { tag, n, does, key: ctx.idempotencyKey });
    if (emits) await ctx.emit(n);
    if (n >= slowFrom) await gate(ctx, 'slow', ctx.signal);
    if (!isFixed && failsAgain && ctx.attempt > 1) throw new OutlastError('down', 'Down.', { retry: false });
    if (does === 'is slow') await sleep(1100);
    if (does === 'is large') return n + ' '.repeat(2 ** 20);
    if (does === 'is too large') return n + ' '.repeat(69 * 2 ** 20);
    if (does === 'fails once' && ctx.attempt === 1) throw new Error('Not yet.');
    if (does === 'times out once' && ctx.attempt === 1) await gate(ctx, 'never', ctx.signal);
    if (does === 'fails' && !isFixed) throw new Error('Down.');
    if (does === 'kills' && !existsSync(fileOf(tag, 'killed'))) {
      writeFileSync(fileOf(tag, 'killed'), '');
      if (emits) await sleep(100);
      process.kill(process.pid, 'SIGKILL');
    }
    return String(n);
  }

  const options = { retry: { attempts: 2, initial: 1 } };
  export const plain = step(options, body);
  export const timed = step({ ...options, timeout: '3s' }, body);
  export const pausing = step({ ...options, onFailure: 'pause' }, body);`;

/** Writes a version of an app whose operations map a step over numbers. `batch` is that of the operation `changed`. */
export function writeMapApp(site, version: string, batch?: number) {
  return writeApp(join(site.folder, version), {
    'activities/steps.ts': STEPS,
    'workflows/maps.ts': `
      import { operation } from 'outlast/workflows';
      import { z } from 'zod';
      import { pausing, plain, timed } from '../activities/steps.js';

      const mapping = (batch) => async ({ count, concurrency, onError, step = 'plain', ...item }, run) => {
        const items = Array.from({ length: count }, (_, n) => ({ ...item, n, version: '${version}' }));
        const results = await run.map(items, { pausing, plain, timed }[step], { concurrency, onError, batch });
        const numbers = results.map((result) => result.error?.code ?? parseInt(result.value ?? result));
        return { version: '${version}', numbers };
      };
      export const mapped = operation({ name: 'mapped', input: z.any() }, mapping());
      export const changed = operation({ name: 'changed', input: z.any() }, mapping(${batch}));`,
  });
}
