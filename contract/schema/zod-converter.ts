/**
 * For the zod 4 schemas that carry no converter of their own: those of zod/mini, and of zod before 4.2. It is a module
 * apart so that it can be loaded on demand, while a bundler still leaves out the rest of zod.
 */
export { toJSONSchema } from 'zod/v4/core';
