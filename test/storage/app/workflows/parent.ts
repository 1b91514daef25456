import { operation } from 'outlast/workflows';
import { shout } from '../activities/tasks.js';

/** It has no large value or file of its own, and stays open. */
export const parent = operation({ name: 'parent' }, async (id: string, run) => {
  const input = { file: { id }, hold: true, large: 'x'.repeat(300_000) };
  await Promise.all([run.call(shout, input), run.sleep('1h')]);
});
