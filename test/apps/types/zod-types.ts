// Compiled, never run. It names zod's types beside Outlast's, and compiles against the first release too.
import {
  type AnyContract,
  contract,
  type Contract,
  type ContractOptions,
  file,
  type FileRef,
  type InputOf,
  type NoSignals,
  type ResultOf,
  type SignalSchemas,
} from 'outlast';
import { task } from 'outlast/activities';
import { operation, type RunContext } from 'outlast/workflows';
import { z } from 'zod';
import { typeOf } from './same.js';

const Upload = z.object({ from: file().refine(({ size }) => size > 0), id: z.string().brand<'Id'>() });
const signals = { approve: z.object({ by: z.string() }) } satisfies SignalSchemas;
const upload = contract({ name: 'upload', input: Upload, output: z.number(), signals });
typeOf(upload.input!.parse({}).from).is<FileRef>();
typeOf(upload.input!.shape.id).is<typeof Upload.shape.id>();
typeOf(null! as InputOf<typeof upload>).is<z.input<typeof Upload>>();
typeOf(null! as ResultOf<typeof upload>).is<number>();

const bare = contract({ name: 'bare' });
typeOf(bare).is<Contract<z.ZodType, z.ZodType, NoSignals, unknown>>();
export const plain: Contract = bare;
export const named: Contract<typeof Upload, z.ZodNumber, typeof signals> = upload;

export function parseAll(any: AnyContract, some: Contract, options: ContractOptions, each: SignalSchemas): unknown[] {
  const schemas: (z.ZodType | undefined)[] = [any.input, any.output, ...Object.values(any.signals ?? {})];
  const parsed = [any.input.parse(1), any.output?.parse(1), any.signals?.go?.parse(1), options.input?.parse(1)];
  return [schemas, parsed, some.output?.safeParse(1).error?.issues.map(({ code }) => code), each.go?.parse(1)];
}

const pause = (run: RunContext): Promise<void> => run.sleep('1s');
export const explicit = (run: RunContext): RunContext<SignalSchemas> => run;
const next = <S extends SignalSchemas, Name extends keyof S & string>(
  run: RunContext<S>,
  name: Name,
): Promise<z.output<S[Name]>> => run.waitFor(name);

operation(upload, async (input, run) => {
  typeOf(input).is<z.output<typeof Upload>>();
  typeOf(await next(run, 'approve')).is<{ by: string }>();
  await pause(run);
  return 1;
});

export function tracedTask<Input extends z.ZodType, Output extends z.ZodType>(
  options: { name: string; input: Input; output: Output },
  fn: (input: z.output<Input>) => Promise<z.input<Output>>,
) {
  return task(options, fn);
}

export function hourly<Input extends z.ZodType>(
  input: Input,
  given: z.input<Input>,
  key: (input: z.infer<Input>) => string,
) {
  const options = { name: 'hourly', input, schedule: { every: '1h', input: given } } as const;
  return operation({ ...options, concurrency: { limit: 1, key } }, (parsed) => key(parsed));
}

export function ofShape<Shape extends z.ZodRawShape>(shape: Shape, fn: (input: z.output<z.ZodObject<Shape>>) => void) {
  return task({ name: 'shaped', input: z.object(shape) }, fn);
}

export function ofValue<Value>(input: z.ZodType<Value>, fn: (input: Value) => string) {
  return task({ name: 'valued', input }, fn);
}
