import type { z } from 'zod';
import type { AnyContract } from '../../contract/options/contract.js';
import { appMistake } from './mistakes.js';

const INSTEAD: Record<string, string> = {
  date: 'z.iso.datetime().transform((text) => new Date(text))',
  bigint: 'z.coerce.bigint()',
  map: 'z.record(…)',
  set: 'z.array(…)',
  file: "file() from 'outlast'",
};

/** Input and signals arrive as JSON, so a schema that wants a `Date` or a `Map` would refuse every caller. */
export function checkSchemas({ name, input, signals = {} }: AnyContract, file: string): void {
  const schemas = Object.entries(signals).map(([signal, schema]): [string, z.ZodType] => [
    `signal "${signal}"`,
    schema,
  ]);
  if (input) schemas.push(['input', input as z.ZodType]);
  for (const [what, schema] of schemas) {
    const type = typeBeyondJson(schema);
    if (type === undefined) continue;
    throw appMistake(
      `${file}: The ${what} of "${name}" takes a z.${type}(), which JSON cannot express.`,
      `Use ${INSTEAD[type]}.`,
    );
  }
}

function typeBeyondJson(schema: z.ZodType): string | undefined {
  let found: string | undefined;
  schema.toJSONSchema({
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema }) {
      const { type, coerce } = zodSchema._zod.def as { type: string; coerce?: boolean };
      if (Object.hasOwn(INSTEAD, type) && !coerce) found ??= type;
    },
  });
  return found;
}
