// Compiled, never run. Each `@ts-expect-error` fails the compilation if its line stops being an error.
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { type AnyContract, type AnySchema, contract, type FileRef, isFileRef, type SignalSchemas } from 'outlast';
import { task } from 'outlast/activities';
import { connect } from 'outlast/client';
import { operation, type RunContext } from 'outlast/workflows';
import * as v from 'valibot';
import { z as z3 } from 'zod-3.24';
import { z as early } from 'zod-3.25/v4';
import * as mini from 'zod/mini';
import { typeOf } from './same.js';

const inZod3 = task(
  { name: 'zod3', input: z3.object({ pages: z3.number().default(1), from: z3.custom<FileRef>(isFileRef) }) },
  (input) => typeOf(input).is<{ pages: number; from: FileRef }>(),
);
task({ name: 'early', input: early.string().transform(Number) }, (input) => typeOf(input).is<number>());
task({ name: 'mini', input: mini.object({ a: mini.string() }) }, (input) => typeOf(input).is<{ a: string }>());
const inArkType = task(
  {
    name: 'arktype',
    input: type({ pages: 'string.numeric.parse', from: type('object').narrow(isFileRef) }),
    output: type({ at: 'Date' }),
    concurrency: { limit: 1, key: ({ pages }) => pages.toFixed() },
  },
  ({ pages, from }) => ({ at: new Date(pages + from.size) }),
);

const pause = (run: RunContext): Promise<void> => run.sleep('1s');
const signals = {
  approve: v.objectAsync({ by: v.string() }),
  count: type('number'),
} satisfies SignalSchemas<AnySchema>;
const inValibot = operation(
  {
    name: 'valibot',
    input: toStandardJsonSchema(v.object({ pages: v.optional(v.number(), 1) })),
    output: v.pipe(v.string(), v.transform(Number)),
    signals,
    schedule: { every: '1h', input: {} },
  },
  async (input, run) => {
    typeOf(input).is<{ pages: number }>();
    typeOf(await run.waitFor('approve')).is<{ by: string }>();
    typeOf(await run.call(inArkType, { pages: '1', from: null! as FileRef })).is<{ at: string }>();
    await pause(run);
    // @ts-expect-error The child's input is what its schema accepts, not what it returns.
    await run.call(inArkType, { pages: 1, from: null! as FileRef });
    return '1';
  },
);
// @ts-expect-error The result does not fit the output schema.
operation({ name: 'wrong', output: v.number() }, () => '1');
// @ts-expect-error The fields of an object are no schema.
contract({ name: 'shape', input: { pages: v.number() } });
// @ts-expect-error A signal needs a schema.
contract({ name: 'signal', signals: { go: true } });

const operations: AnyContract[] = [inZod3, inArkType, inValibot];
const client = await connect({ operations });
const run = await client.start(inValibot, {});
typeOf(await client.result(run.id)).is<number>();
await client.start(inZod3, { from: await client.upload('text', { name: 'a.txt' }) });
await client.signal(run.id, 'count', 1);
// @ts-expect-error The input has the wrong type.
await client.start(inValibot, { pages: '1' });
// @ts-expect-error The payload has the wrong type.
await client.signal(run.id, 'count', '1');
