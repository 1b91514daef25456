// All that a web server needs to know of the operation. Only the worker loads its implementation.
import { contract, file } from 'outlast';
import { z } from 'zod';

export const compress = contract({
  name: 'compress',
  input: z.object({ file: file(), level: z.number().int().min(0).max(9).default(6) }),
  output: z.object({ archive: file() }),
});
