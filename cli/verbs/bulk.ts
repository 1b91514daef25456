import { createInterface } from 'node:readline/promises';
import { applyBulk, type BulkFailure, type BulkProgress } from '../../client/remote/bulk-apply.js';
import { type BulkAction, type BulkPlan, planBulk } from '../../client/remote/bulk-plan.js';
import { bulkNotes, bulkQuestion, bulkTally } from '../../client/remote/bulk-text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { RunFilter } from '../../contract/run-filter.js';
import { stopSignal } from '../stop-signal.js';
import { EXIT, printJson, printLines } from '../terminal.js';
import { openSession, type VerbFlags } from './session.js';

export interface BulkFlags extends VerbFlags, RunFilter {
  yes?: boolean;
  dryRun?: boolean;
  reason?: string;
}

/** In a pipe, progress is printed at this interval. */
const PLAIN_LINE_MS = 2000;
const CLEAR_LINE = '\r\x1b[K';

/** Counts the runs that match the flags, asks, and then acts on those runs. */
export async function actOnAll(action: BulkAction, flags: BulkFlags): Promise<void> {
  const { client, json } = await openSession(flags);
  const status = statusLine(json);
  const plan = await planBulk(client, action, flags, {
    onRead: (count) => status.show(`Reading runs: ${count.toLocaleString('en')}`),
  }).finally(status.clear);
  const { runs, leftOut, mayBeRetried } = plan;

  if (flags.dryRun) {
    const ids = runs.map(({ id }) => id);
    if (json) return printJson(process.stdout, { ids, leftOut, mayBeRetried });
    printLines(process.stderr, [bulkQuestion(plan), ...bulkNotes(plan)]);
    if (ids.length > 0) printLines(process.stdout, ids);
    return;
  }
  const mustAsk = runs.length > 0 && !flags.yes;
  if (mustAsk) requireTerminal(plan);
  if (mustAsk || !json) printLines(process.stderr, [bulkQuestion(plan), ...bulkNotes(plan)]);
  if (mustAsk && !(await confirm())) {
    process.exitCode = EXIT.error;
    return printLines(process.stderr, ['Nothing was changed.']);
  }

  const { signal } = stopSignal();
  function onProgress(progress: BulkProgress, failure?: BulkFailure): void {
    if (failure && !json) {
      status.clear();
      const { message, code, fix } = failure.error;
      printLines(process.stderr, [`${failure.id}: ${message} (${code})`, ...(fix ? [`  fix: ${fix}`] : [])]);
    }
    status.show(bulkTally(action, progress));
  }
  const outcome = await applyBulk(client, plan, { reason: flags.reason, signal, onProgress }).finally(status.clear);
  if (json) printJson(process.stdout, { ...outcome, leftOut, mayBeRetried });
  else if (runs.length > 0) printLines(process.stdout, [bulkTally(action, outcome)]);
  if (outcome.remaining > 0 && !json) printLines(process.stderr, ['Stopped. To go on, run the same command again.']);
  if (outcome.remaining > 0 && signal.aborted) process.exitCode = EXIT.interrupted;
  else if (outcome.failures.length > 0) process.exitCode = EXIT.error;
}

function requireTerminal(plan: BulkPlan): void {
  if (process.stdin.isTTY && process.stderr.isTTY) return;
  const message = `${bulkQuestion(plan)} There is no terminal to ask at, so nothing was changed.`;
  throw new OutlastError('invalid_option', message, { fix: 'Add --yes to go ahead, or --dry-run to list the runs.' });
}

async function confirm(): Promise<boolean> {
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  // Ctrl-C and Ctrl-D close the prompt. Depending on Node's version, the question then rejects or never settles.
  const closed = new Promise<void>((resolve) => terminal.once('close', resolve));
  const answer = await Promise.race([terminal.question('Go ahead? [y/N] ').catch(() => {}), closed]);
  terminal.close();
  if (answer === undefined) process.stderr.write('\n');
  return /^\s*y(es)?\s*$/i.test(answer ?? '');
}

/** A line that a terminal redraws, and that a pipe gets now and then. */
function statusLine(json: boolean): { show(text: string): void; clear(): void } {
  const { stderr } = process;
  let printedMs = Date.now();
  return {
    show(text) {
      if (json) return;
      if (stderr.isTTY) return void stderr.write(CLEAR_LINE + text);
      if (Date.now() - printedMs < PLAIN_LINE_MS) return;
      printedMs = Date.now();
      printLines(stderr, [text]);
    },
    clear: () => void (stderr.isTTY && !json && stderr.write(CLEAR_LINE)),
  };
}
