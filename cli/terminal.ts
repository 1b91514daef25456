import { OutlastError } from '../contract/errors.js';
import { printable } from '../contract/text.js';

export function printLines(stream: NodeJS.WriteStream, lines: string[]): void {
  stream.write(`${lines.map(printable).join('\n')}\n`);
}

/** An `OutlastError` is the reader's to mend, so it has no stack. Any other error is a fault, and keeps its own. */
export function printError(error: unknown): void {
  if (!(error instanceof OutlastError)) {
    return printLines(process.stderr, `error: ${(error as Error | undefined)?.stack ?? String(error)}`.split('\n'));
  }
  printLines(process.stderr, [`error: ${error.message}`, ...(error.fix ? [`  fix: ${error.fix}`] : [])]);
}

/** Ends the process once its output is written, whatever timers and sockets the app has left open. */
export async function exit(): Promise<never> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit();
}
