/** Reads what the Temporal CLI prints as it starts. Temporal does not promise to keep this wording. */
import { clip } from '../../common/text.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';

/** How the server's process ended. */
export interface Exit {
  /** The exit code, or `null` if a signal ended the process. */
  code: number | null;
  /** The signal that ended the process, if one did. */
  signal: NodeJS.Signals | null;
  /** The last few KiB that the server printed. */
  output: string;
}

/** The server prints its ports once they are bound. Until then, a response could come from another server. */
export function hasBoundPort(output: string, port: number): boolean {
  return output.includes(`:${port}`);
}

/** The error for a server that ended while it was starting. */
export function startError({ code, signal, output }: Exit, file: string): OutlastError {
  const reason = reasonIn(output);
  if (/address already in use|only one usage of each socket address/i.test(output)) {
    return new OutlastError('port_in_use', `Temporal could not open a port. ${reason}`, {
      fix: 'Start again, or choose other ports.',
    });
  }
  if (/no such table|not a database|malformed/i.test(output)) {
    return new OutlastError('data_unusable', `${file} is not a Temporal database, or is damaged. ${reason}`, {
      fix: 'Restore its folder from a backup, or move that folder away to start with no runs.',
    });
  }
  const how = signal ?? `exit code ${code}`;
  return new OutlastError('temporal_failed', `Temporal ended with ${how} while starting. ${reason}`, {
    fix: 'Check that the data folder is writable and its disk has room. If TEMPORAL_CLI is set, try without it.',
  });
}

export function reasonIn(output: string): string {
  const lines = output.trim().split('\n');
  const line = lines.findLast((text) => /^(error|panic):/i.test(text)) ?? lines.at(-1);
  return line ? `It said: ${clip(line, 500)}` : 'It printed nothing.';
}
