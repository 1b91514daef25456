/** What the console and the CLI both say about a bulk action. */
import type { BulkProgress } from './bulk-apply.js';
import { type BulkAction, type BulkPlan, type LeftOut, MAX_SEARCHED_FOR_RETRIES } from './bulk-plan.js';

export const BULK_WORDS: Record<BulkAction, { verb: string; done: string; effect: string }> = {
  cancel: { verb: 'Cancel', done: 'canceled', effect: 'Each stops its steps, and is rolled back.' },
  retry: { verb: 'Retry', done: 'retried', effect: 'Each starts again from the beginning, as a new run.' },
  resumeFailed: { verb: 'Resume', done: 'resumed', effect: 'Each gets a new run, which skips the finished steps.' },
  resume: { verb: 'Resume', done: 'resumed', effect: 'Each tries its paused steps again.' },
};

const LEFT_OUT: Record<LeftOut, string> = {
  child: 'whose parent also matches',
  retried: 'already retried',
  superseded: 'superseded by a newer run',
  canceling: 'already being canceled',
};

const number = (count: number): string => count.toLocaleString('en');

/** Such as `Retry 12 failed runs?`. */
export function bulkQuestion({ action, status, runs }: BulkPlan): string {
  const { verb } = BULK_WORDS[action];
  const kind = action === 'resume' ? 'paused' : status;
  if (runs.length === 0) return `There are no ${kind} runs to ${verb.toLowerCase()}.`;
  return `${verb} ${number(runs.length)} ${kind} ${runs.length === 1 ? 'run' : 'runs'}?`;
}

/** The sentences that say what the plan covers and what it leaves out. */
export function bulkNotes({ action, runs, leftOut, mayBeRetried }: BulkPlan): string[] {
  const counts = new Map<string, number>();
  for (const { operation } of runs) counts.set(operation, (counts.get(operation) ?? 0) + 1);
  const operations = [...counts].map(([operation, count]) => `${operation} (${number(count)})`);
  const reasons = Object.entries(leftOut).map(([reason, count]) => `${number(count)} ${LEFT_OUT[reason as LeftOut]}`);
  return [
    runs.length > 0 && `${BULK_WORDS[action].effect} Operations: ${operations.join(', ')}.`,
    reasons.length > 0 && `Left out: ${reasons.join(', ')}.`,
    mayBeRetried &&
      `Only ${number(MAX_SEARCHED_FOR_RETRIES)} later runs were searched for retries, so a run that someone else retried, or that was retried singly, may start again.`,
  ].filter((note) => typeof note === 'string');
}

/** Such as `10 retried, 1 failed, 3 remaining`. */
export function bulkTally(action: BulkAction, { done, skipped, failures, remaining }: BulkProgress): string {
  return [
    `${number(done)} ${BULK_WORDS[action].done}`,
    skipped > 0 && `${number(skipped)} no longer needed it`,
    failures.length > 0 && `${number(failures.length)} failed`,
    remaining > 0 && `${number(remaining)} remaining`,
  ]
    .filter(Boolean)
    .join(', ');
}
