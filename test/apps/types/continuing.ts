// Compiled, never run. Each `@ts-expect-error` fails the compilation if its line stops being an error.
import type { ResultOf } from 'outlast';
import { operation, type RunContext } from 'outlast/workflows';
import { z } from 'zod';
import { typeOf } from './same.js';

const input = z.object({ page: z.number().default(1), since: z.string().transform((text) => new Date(text)) });
const helper = (run: RunContext) => run.sleep(1);

export const paged = operation({ name: 'paged', input }, async ({ page, since }, run) => {
  await helper(run);
  // @ts-expect-error It takes what a caller would give, and not what the schema returns.
  if (page === 1) return run.continueWith({ since });
  // @ts-expect-error The input is missing.
  if (page === 2) return run.continueWith();
  if (page === 3) return run.continueWith({ since: since.toISOString() });
  return { page };
});
typeOf({} as ResultOf<typeof paged>).is<{ page: number }>();

export const brief = operation({ name: 'brief', input: z.number() }, (n, run) =>
  n > 0 ? run.continueWith(n - 1) : `${n}`,
);
typeOf({} as ResultOf<typeof brief>).is<string>();

operation({ name: 'checked', output: z.number() }, async (given, run) => (given ? run.continueWith() : 1));
operation({ name: 'endless' }, (_, run) => run.continueWith());
