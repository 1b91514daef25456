import { trace } from '@opentelemetry/api';
import { step } from 'outlast/activities';
import { effect, gate, readEffects } from '../../../support/effects.js';

const own = (name: string) => trace.getTracer('app').startSpan(name).end();
const retry = { attempts: 2, initial: 1 };

export const flaky = step({ retry }, (_: void, ctx) => {
  own('query');
  ctx.log.info('in a step');
  if (ctx.attempt === 1) throw new RangeError('Not this time.');
});

export const quick = step({ local: true, retry }, (_: void, ctx) => {
  own('lookup');
  if (ctx.attempt === 1) throw new Error('Not this time.');
});

export const apart = step({ isolate: true }, (_: void, ctx) => {
  own('render');
  ctx.log.info('in another process');
});

export const look = step((readyAt: number, ctx) => {
  effect(ctx, 'look');
  const looks = readEffects(process.env.TEST_FOLDER).filter(({ run, what }) => run === ctx.runId && what === 'look');
  return looks.length >= readyAt || undefined;
});

export const item = step({ retry: { attempts: 1 } }, (value: number) => {
  own('row');
  if (value < 0) throw new Error('Negative.');
});

export const tick = step({ local: true }, () => {});

export const plain = step((_: void, ctx) => effect(ctx, 'plain'));

export const refuse = step({ retry: { attempts: 1 } }, () => {
  throw new Error('Refused.');
});

export const held = step({ heartbeatTimeout: '2s' }, async (name: string, ctx) => {
  own(`before ${name}`);
  ctx.log.info(`holding ${name}`);
  effect(ctx, name);
  await gate(ctx, name, ctx.signal);
});
