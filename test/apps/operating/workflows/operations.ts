import { operation } from 'outlast/workflows';
import { render } from '../activities/tasks.js';

export const rendering = operation({ name: 'rendering' }, () => render());

export const keyed = operation({ name: 'keyed', concurrency: { limit: 1, key: String } }, (_, run) => run.sleep('1d'));

export const continuing = operation({ name: 'continuing' }, async (left: number, run) =>
  left > 0 ? run.continueWith(left - 1) : 'done',
);
