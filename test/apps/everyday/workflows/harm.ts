import { operation } from 'outlast/workflows';
import { ignoresTimeout } from '../activities/harm.js';
import { note } from '../activities/steps.js';

export const overlaps = operation({ name: 'overlaps' }, async (_, run) => {
  run.onRollback(() => note('undo'));
  await ignoresTimeout();
});
