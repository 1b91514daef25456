import { contract, file } from 'outlast';
import { z } from 'zod';

export const report = contract({ name: 'report', input: z.object({ pages: z.number() }) });
export const compress = contract({ name: 'compress', input: z.object({ file: file() }) });
