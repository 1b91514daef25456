import { text } from 'node:stream/consumers';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { file, type FileRef, isFileRef } from 'outlast';
import { type StepContext, task } from 'outlast/activities';
import * as v from 'valibot';
import { z } from 'zod';
import { z as z3 } from 'zod-3.24';
import { z as early } from 'zod-3.25/v4';
import * as mini from 'zod/mini';

/** Each task takes the same input, in another library. A file must not be empty. */
async function read({ doc, pages, tags }, ctx: StepContext) {
  return { name: doc.name, text: await text(ctx.files.read(doc)), pages, tags };
}
const isFilled = ({ size }: FileRef) => size > 0;

export const zod4 = task(
  {
    name: 'zod4',
    input: z.object({ doc: file().refine(isFilled), pages: z.number().default(1), tags: z.array(z.string()) }),
  },
  read,
);

export const zodMini = task(
  {
    name: 'zodMini',
    input: mini.object({
      doc: file().refine(isFilled),
      pages: mini._default(mini.number(), 1),
      tags: mini.array(mini.string()),
    }),
  },
  read,
);

export const earlyZod4 = task(
  {
    name: 'earlyZod4',
    input: early.object({
      doc: early.custom<FileRef>(isFileRef).refine(isFilled),
      pages: early.number().default(1),
      tags: early.array(early.string()),
    }),
  },
  read,
);

export const zod3 = task(
  {
    name: 'zod3',
    input: z3.object({
      doc: z3.custom<FileRef>(isFileRef, 'Expected a file').refine(isFilled),
      pages: z3.number().default(1),
      tags: z3.array(z3.string()),
    }),
  },
  read,
);

const inValibot = v.object({
  doc: v.pipe(v.custom<FileRef>(isFileRef, 'Expected a file'), v.check(isFilled)),
  pages: v.optional(v.number(), 1),
  tags: v.array(v.string()),
});
export const bareValibot = task({ name: 'bareValibot', input: inValibot }, read);
export const valibot = task({ name: 'valibot', input: toStandardJsonSchema(inValibot) }, read);

export const arktype = task(
  {
    name: 'arktype',
    input: type({
      doc: type('object').narrow(isFileRef).describe('a file').narrow(isFilled),
      pages: 'number = 1',
      tags: 'string[]',
    }),
  },
  read,
);
