/** Why a resumed run fails with `cannot_resume`. */
import type { CallKey } from '../../contract/temporal/seed.js';

function named({ kind, name }: CallKey): string {
  return `the ${kind === 'child' ? 'child run' : 'step'} "${name}"`;
}

export function differentArgument(finished: CallKey): string {
  return `The operation calls ${named(finished)} with a different argument than before, so finished work would be repeated. An argument differs if it holds the time, a random value, run.id or a callback's URL, or if a deploy changed it.`;
}

export function leftOut(finished: CallKey): string {
  return `The operation takes another path than before: it no longer calls ${named(finished)}, which had finished. A deploy may have changed it, or it may branch on the time, a random value or run.id.`;
}

export function newQuestion(finished: CallKey): string {
  return `The operation asks a question that the failed run has no answer to, before it calls ${named(finished)}, which had finished. A question differs if its request holds the time, a random value or run.id, or if a deploy changed it.`;
}

export function replaced(finished: CallKey, added: CallKey): string {
  return `The operation now calls ${named(added)}, and no longer ${named(finished)}, which had finished. The two may do the same work.`;
}

export function caughtAndFailed({ failed, next }: { failed: CallKey; next: CallKey }, message: string): string {
  return `After the error of ${named(failed)}, the operation called ${named(next)}, which may have undone earlier work. So nothing was tried again, and the operation threw as before: ${message}`;
}

export const UNANSWERED_CALLBACK =
  'The operation waits for a callback that has had no POST, and whose URL belongs to the failed run.';
