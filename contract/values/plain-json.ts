import { clip } from '../../common/text.js';
import type { Loss, Snapshot } from './pack.js';
import type { Types } from './packed.js';

/**
 * Describes the first part of a value that JSON cannot hold, as in `the Date at "user.born"`. As in `JSON.stringify`, an
 * `undefined` is no such part.
 */
export function notPlainJson({ losses, packed }: Snapshot): string | undefined {
  const part = losses[0] ?? firstTyped(packed.types, []);
  if (!part) return undefined;
  return part.path.length > 0 ? `the ${part.kind} at "${clip(part.path.join('.'), 100)}"` : `the ${part.kind} itself`;
}

function firstTyped(types: Types | undefined, path: Loss['path']): Loss | undefined {
  if (types === undefined || types === 'undefined') return undefined;
  if (typeof types === 'string') return { kind: types.replace(/^number:/, ''), path };
  const [container, children, note] = types;
  if (note || container !== 'plain') return { kind: note?.name ?? note?.class ?? container, path };
  for (const [key, child] of children) {
    const part = firstTyped(child, [...path, key]);
    if (part) return part;
  }
  return undefined;
}
