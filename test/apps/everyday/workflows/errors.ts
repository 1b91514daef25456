import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/errors.js';

const chainOf = (error) =>
  error ? [{ name: error.name, message: error.message, ...error, cause: undefined }, ...chainOf(error.cause)] : [];

export const caught = operation({ name: 'caught', input: z.any() }, async ({ through, ...input }, run) => {
  const ways = {
    child: () => run.call(steps.failing, input),
    map: () => run.map([input], steps.remote, { concurrency: 1 }),
    async collect() {
      const [{ error }] = await run.map([input], steps.remote, { concurrency: 1, onError: 'collect' });
      throw error;
    },
  };
  const error = await (ways[through] ?? steps[through])(input).catch((thrown) => thrown);
  return { code: error.code, message: error.message, causes: chainOf(error.cause) };
});
