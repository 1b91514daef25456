// Compiled, never run. Each `@ts-expect-error` fails the compilation if its line stops being an error.
import { contract, file, type FileRef } from 'outlast';
import { step, task } from 'outlast/activities';
import { connect } from 'outlast/client';
import { operation, type Outcome } from 'outlast/workflows';
import { z } from 'zod';
import { typeOf } from './same.js';

const charge = step({ retry: { attempts: 2 } }, async (cents: number, ctx) => ({ cents, at: new Date(ctx.attempt) }));
const ping = step(() => 'pong');
const lookUp = step(async (id: string) => (id ? { id } : undefined));

const report = task({ name: 'report', input: z.object({ pages: z.number().default(1), from: file() }) }, (input) => {
  typeOf(input).is<{ pages: number; from: FileRef }>();
  return { big: 1n, at: new Date() };
});

const order = operation(
  {
    name: 'order',
    input: z.object({ cents: z.number() }),
    signals: { approve: z.object({ by: z.string() }), go: z.void() },
  },
  async ({ cents }, run) => {
    typeOf(await charge(cents)).is<{ cents: number; at: Date }>();
    typeOf(await ping()).is<string>();
    typeOf(await run.waitFor('approve')).is<{ by: string }>();
    typeOf(await run.poll(lookUp, 'a', { every: '1s' })).is<{ id: string }>();
    typeOf(await run.map([1], charge, { concurrency: 1 })).is<{ cents: number; at: Date }[]>();
    typeOf(await run.map(['a'], lookUp, { concurrency: 1, onError: 'collect' })).is<
      Outcome<{ id: string } | undefined>[]
    >();
    typeOf(await run.call(report, { from: { id: '' } })).is<{ big: string; at: string }>();
    typeOf(await run.map([{ from: { id: '' } }], report, { concurrency: 1 })).is<{ big: string; at: string }[]>();
    // @ts-expect-error The argument has the wrong type.
    await charge('5');
    // @ts-expect-error The argument is missing.
    await charge();
    // @ts-expect-error There is no such signal.
    await run.waitFor('reject');
    // @ts-expect-error A plain function is no step.
    await run.map([1], async (n: number) => n, { concurrency: 1 });
    // @ts-expect-error The items have the wrong type.
    await run.map(['a'], charge, { concurrency: 1 });
    // @ts-expect-error That is no duration.
    await run.sleep('soon');
    return charge(cents);
  },
);

task(
  {
    name: 'keyed',
    input: z.object({ customer: z.string().default('none') }),
    concurrency: { limit: 1, key: ({ customer }) => customer },
    schedule: { every: '1m', input: {} },
    rateLimit: '3/s',
  },
  ({ customer }) => typeOf(customer).is<string>(),
);
// @ts-expect-error The input has no such field.
contract({ name: 'keyed', input: z.object({}), singleton: { mode: 'join', key: ({ nope }) => nope.id } });

const total = contract({ name: 'total', output: z.object({ sum: z.number() }) });
operation(total, () => ({ sum: 1 }));
task({ ...total, retry: false }, async () => ({ sum: 1 }));
// @ts-expect-error The result does not fit the output schema.
operation(total, () => ({ sum: '1' }));

const client = await connect({ operations: [report, order, total] });
const run = await client.start(order, { cents: 5 });
typeOf(await client.result(run.id)).is<{ cents: number; at: string }>();
typeOf((await client.get(run.id)).result).is<{ cents: number; at: string } | undefined>();
typeOf(await client.result<typeof report>('plain')).is<{ big: string; at: string }>();
typeOf(await client.result('plain')).is<unknown>();
typeOf(await client.result((await client.start(total)).id)).is<{ sum: number }>();
typeOf(await client.result((await client.start<typeof total>('total')).id)).is<{ sum: number }>();
await client.start('by-name', { anything: true });
await client.signal(run.id, 'approve', { by: 'Ada' });
await client.signal(run.id, 'go');
await client.signal('plain', 'anything', 1);
// @ts-expect-error The input is missing.
await client.start(order);
// @ts-expect-error The input has the wrong type.
await client.start(order, { cents: '5' });
// @ts-expect-error The payload has the wrong type.
await client.signal(run.id, 'approve', { by: 1 });
// @ts-expect-error There is no such signal.
await client.signal(run.id, 'reject', {});
