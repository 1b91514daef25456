import { operation } from 'outlast/workflows';
import {
  debounced,
  hold,
  holdLocally,
  limited,
  only,
  replaced,
  undo,
  undoAsChild,
  undoLocally,
  undoSlowly,
} from '../activities/held.js';

/** `widths` is the number of children at each level. The last level holds a step, or sleeps. */
export const family = operation({ name: 'family' }, async ({ widths: [width, ...widths], ...how }, run) => {
  const undos = { local: undoLocally, slow: undoSlowly, none: () => {}, child: () => run.call(undoAsChild) };
  run.onRollback(() => (undos[how.undo] ?? undo)());
  if (width) await Promise.all(Array.from({ length: width }, () => run.call(family, { widths, ...how })));
  else await (how.sleeps ? run.sleep('1h') : how.local ? holdLocally() : hold());
});

export const calls = operation({ name: 'calls' }, ({ name, key }, run) =>
  run.call({ limited, replaced, debounced, only }[name], key),
);
