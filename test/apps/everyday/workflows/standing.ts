import { operation } from 'outlast/workflows';
import { z } from 'zod';
import * as steps from '../activities/standing.js';

export const polls = operation({ name: 'polls', input: z.any() }, ({ step, every }, run) =>
  run.poll(steps[step], undefined, { every }),
);
