import { pipeline } from 'node:stream/promises';
import type { RunPage } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Question, Run } from '../../contract/run.js';
import { printJson, printLines } from '../terminal.js';
import { exitCodeOf, follow } from './follow.js';
import { listLines, questionLines, runLines } from './format.js';
import { openSession, type Session, type VerbFlags } from './session.js';

/** The flags that several verbs share. */
export interface SharedFlags extends VerbFlags {
  watch?: boolean;
  stream?: boolean;
  charset?: string;
  file?: string[];
}

/** What a verb works with: a client, and ways to read input and print output that follow the command's flags. */
export interface VerbContext {
  client: Session['client'];
  /** Reads JSON from the argument, from `@file` or from standard input, and uploads the files that `--file` names. */
  readValue(argument: string | undefined): Promise<unknown>;
  printRun(run: Run): void;
  /** Prints the run, and sets the exit code from its status. */
  printStatus(run: Run): void;
  /** Prints a new run's id or, with `--watch` or `--stream`, follows the run. */
  printStarted(run: Run): Promise<void>;
  printPage(page: RunPage): void;
  printQuestions(id: string, questions: Question[]): void;
  printFile(file: ReadableStream<Uint8Array>): Promise<void>;
  /** Waits for the run to end, and prints its result or, with `--stream`, its output stream. */
  follow(id: string, options: { showProgress: boolean }): Promise<void>;
}

export async function openContext(flags: SharedFlags): Promise<VerbContext> {
  const session = await openSession(flags);
  const { client, json } = session;
  const watching = flags.stream ? 'stream' : 'progress';

  function printRun(run: Run): void {
    if (json) printJson(process.stdout, run);
    else printLines(process.stdout, runLines(run, session.command));
  }

  return {
    client,
    printRun,
    follow: (id, { showProgress }) => follow(session, id, showProgress ? watching : 'result'),
    async readValue(argument) {
      const { readInput, withFiles } = await import('./input.js');
      return withFiles(client, await readInput(argument, flags.charset), flags.file ?? []);
    },
    printStatus(run) {
      printRun(run);
      process.exitCode = exitCodeOf(run);
    },
    async printStarted(run) {
      if (flags.watch || flags.stream) {
        if (!json) printLines(process.stderr, [`run ${run.id}`]);
        return follow(session, run.id, watching);
      }
      if (json) return printJson(process.stdout, run);
      printLines(process.stdout, [run.id]);
      if (process.stdout.isTTY) printLines(process.stderr, [`To watch it: ${session.command('watch', run.id)}`]);
    },
    printPage(page) {
      if (json) return printJson(process.stdout, page);
      if (page.runs.length > 0) printLines(process.stdout, listLines(page.runs, Date.now()));
      else printLines(process.stderr, ['No runs.']);
      if (page.cursor) printLines(process.stderr, [`For more, add: --cursor ${page.cursor}`]);
    },
    printQuestions(id, questions) {
      if (json) return printJson(process.stdout, { questions });
      const lines = questions.flatMap((question) => questionLines(id, question, session.command));
      if (lines.length > 0) printLines(process.stdout, lines);
      else printLines(process.stderr, ['No open questions.']);
    },
    async printFile(file) {
      await pipeline(file, process.stdout, { end: false }).catch((error: Error) => {
        if ((error as NodeJS.ErrnoException).code === 'EPIPE') return;
        throw new OutlastError('unavailable', `The download was cut short: ${error.message}.`, { fix: 'Try again.' });
      });
    },
  };
}
