import type { Loss } from './pack.js';
import { clip } from '../../common/text.js';

/** The warning for a value of which parts could not be stored. `what` names the value, as in `The result of "load"`. */
export function lossWarning(what: string, losses: Loss[]): string {
  const parts = losses.map(({ path, kind }) =>
    path.length > 0 ? `the ${kind} at "${clip(path.join('.'), 100)}"` : `the ${kind} itself`,
  );
  const fix = losses.some(({ kind }) => kind === 'Promise')
    ? 'Await the promise first.'
    : 'Pass the fields that you need.';
  return `${what} is not all data. These arrive empty or not at all: ${parts.join(', ')}. ${fix}`;
}
