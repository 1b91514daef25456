import { pipeline } from 'node:stream/promises';
import type { RunPage } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { Run } from '../../contract/run.js';
import { printJson, printLines } from '../terminal.js';
import { exitCodeOf, follow } from './follow.js';
import { listLines, runLines } from './format.js';
import { openSession, type Session, type VerbFlags } from './session.js';

/** The flags that several verbs share. */
export interface SharedFlags extends VerbFlags {
  watch?: boolean;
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
  /** Prints a new run's id or, with `--watch`, follows the run. */
  printStarted(run: Run): Promise<void>;
  printPage(page: RunPage): void;
  printFile(file: ReadableStream<Uint8Array>): Promise<void>;
  /** Waits for the run to end, and prints its result. */
  follow(id: string, options: { showProgress: boolean }): Promise<void>;
}

export async function openContext(flags: SharedFlags): Promise<VerbContext> {
  const session = await openSession(flags);
  const { client, json } = session;

  function printRun(run: Run): void {
    if (json) printJson(process.stdout, run);
    else printLines(process.stdout, runLines(run, session.command('resume', run.id)));
  }

  return {
    client,
    printRun,
    follow: (id, { showProgress }) => follow(session, id, showProgress),
    async readValue(argument) {
      const { readInput, withFiles } = await import('./input.js');
      return withFiles(client, await readInput(argument, flags.charset), flags.file ?? []);
    },
    printStatus(run) {
      printRun(run);
      process.exitCode = exitCodeOf(run);
    },
    async printStarted(run) {
      if (flags.watch) {
        if (!json) printLines(process.stderr, [`run ${run.id}`]);
        return follow(session, run.id, true);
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
    async printFile(file) {
      await pipeline(file, process.stdout, { end: false }).catch((error: Error) => {
        if ((error as NodeJS.ErrnoException).code === 'EPIPE') return;
        throw new OutlastError('unavailable', `The download was cut short: ${error.message}.`, { fix: 'Try again.' });
      });
    },
  };
}
