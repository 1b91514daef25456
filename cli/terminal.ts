import { OutlastError } from '../contract/errors/outlast-error.js';
import { stopTracing } from '../contract/tracing/flush.js';
import { printable } from '../common/text.js';

/** Exit code 1 means that the command itself failed. The others describe a run. */
export const EXIT = { error: 1, failed: 2, canceled: 3, interrupted: 130 } as const;

export function printLines(stream: NodeJS.WriteStream, lines: string[]): void {
  stream.write(`${lines.map(printable).join('\n')}\n`);
}

/** `printable` escapes characters in the same way as JSON, so the output stays valid JSON. */
export function printJson(stream: NodeJS.WriteStream, value: unknown, indented = false): void {
  printLines(stream, JSON.stringify(value, null, indented ? 2 : undefined).split('\n'));
}

/**
 * An `OutlastError` is for the user to fix, so its stack is not printed. Any other error is a bug, and keeps its stack.
 */
export function printError(error: unknown, json = false): void {
  if (!(error instanceof OutlastError)) {
    return printLines(process.stderr, `error: ${(error as Error | undefined)?.stack ?? String(error)}`.split('\n'));
  }
  if (json) return printJson(process.stderr, { error, runId: error.runId });
  printLines(process.stderr, [`error: ${error.message}`, ...(error.fix ? [`  fix: ${error.fix}`] : [])]);
}

/** Ends the process once its output is written, whatever timers and sockets the app has left open. */
export async function exit(): Promise<never> {
  await stopTracing();
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
  process.exit();
}
