/**
 * The converter for zod 4 schemas that have none of their own: those of zod/mini, and of zod before 4.2. It is a
 * separate module so that it can be loaded on demand, while a bundler still leaves out the rest of zod.
 */
export { toJSONSchema } from 'zod/v4/core';
