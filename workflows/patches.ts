import { OutlastError } from '../contract/errors/outlast-error.js';

interface Patches {
  patched(id: string): boolean;
  deprecatePatch(id: string): void;
}

let patches: Patches | undefined;

/** The sandbox passes in Temporal's functions, so that a web server which imports an operation does not load them. */
export function providePatches(temporal: Patches): void {
  patches = temporal;
}

/**
 * Lets an operation change while runs are in flight. It returns `false` in a run that passed this point before the
 * change was deployed, and `true` in every other run.
 *
 * @example
 * if (patched('check-fraud')) await checkFraud(order);
 */
export function patched(id: string): boolean {
  return inSandbox('patched').patched(id);
}

/**
 * Replaces `patched(id)` once every run from before the change has finished. Remove this call too once every run that
 * called `patched(id)` has finished.
 *
 * @example
 * deprecatePatch('check-fraud');
 * await checkFraud(order);
 */
export function deprecatePatch(id: string): void {
  inSandbox('deprecatePatch').deprecatePatch(id);
}

function inSandbox(name: keyof Patches): Patches {
  if (patches) return patches;
  throw new OutlastError('invalid_app', `${name}() was called outside an operation.`, {
    fix: "Call it inside an operation's function. A step is not replayed, so it can change without a patch.",
  });
}
