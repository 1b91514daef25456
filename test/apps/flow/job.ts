import { z } from 'zod';

export const job = z.object({ key: z.string(), does: z.enum(['hold', 'fail']).optional(), tag: z.any().optional() });
export const key = (input) => input.key;
