import { pipeline } from 'node:stream/promises';
import type { ListOptions } from '../../contract/client.js';
import { OutlastError } from '../../contract/errors.js';
import type { Run } from '../../contract/run.js';
import { printJson, printLines } from '../terminal.js';
import { exitCodeOf, follow } from './follow.js';
import { listLines, runLines } from './format.js';
import { openSession, type Session, type VerbFlags } from './session.js';

interface StartFlags extends VerbFlags {
  watch?: boolean;
  idempotencyKey?: string;
  webhook?: string;
  charset?: string;
  file?: string[];
}

export async function start(operation: string, argument: string | undefined, flags: StartFlags): Promise<void> {
  const session = await openSession(flags);
  const { readInput, withFiles } = await import('./input.js');
  const input = await withFiles(session.client, await readInput(argument, flags.charset), flags.file ?? []);
  await started(session, await session.client.start(operation, input, flags), flags);
}

export async function retry(id: string, flags: StartFlags): Promise<void> {
  const session = await openSession(flags);
  await started(session, await session.client.retry(id, flags), flags);
}

async function started(session: Session, run: Run, { watch }: StartFlags): Promise<void> {
  if (watch) {
    if (!session.json) printLines(process.stderr, [`run ${run.id}`]);
    return follow(session, run.id, true);
  }
  if (session.json) return printJson(process.stdout, run);
  printLines(process.stdout, [run.id]);
  if (process.stdout.isTTY) printLines(process.stderr, [`To watch it: ${session.command('watch', run.id)}`]);
}

export async function status(id: string, flags: VerbFlags): Promise<void> {
  const session = await openSession(flags);
  const run = await session.client.get(id);
  printRun(session, run);
  process.exitCode = exitCodeOf(run);
}

export async function watch(id: string, flags: VerbFlags): Promise<void> {
  await follow(await openSession(flags), id, true);
}

export async function result(id: string, flags: VerbFlags): Promise<void> {
  await follow(await openSession(flags), id, false);
}

export async function signal(id: string, name: string, argument: string | undefined, flags: StartFlags): Promise<void> {
  const session = await openSession(flags);
  const { readInput, withFiles } = await import('./input.js');
  const payload = await withFiles(session.client, await readInput(argument, flags.charset), flags.file ?? []);
  printRun(session, await session.client.signal(id, name, payload, flags));
}

export async function cancel(id: string, flags: VerbFlags & { reason?: string }): Promise<void> {
  const session = await openSession(flags);
  printRun(session, await session.client.cancel(id, flags));
}

export async function terminate(id: string, flags: VerbFlags & { reason?: string }): Promise<void> {
  const session = await openSession(flags);
  printRun(session, await session.client.terminate(id, flags));
}

export async function list(flags: VerbFlags & ListOptions): Promise<void> {
  const { client, json } = await openSession(flags);
  const page = await client.list(flags);
  if (json) return printJson(process.stdout, page);
  if (page.runs.length > 0) printLines(process.stdout, listLines(page.runs, Date.now()));
  else printLines(process.stderr, ['No runs.']);
  if (page.cursor) printLines(process.stderr, [`For more, add: --cursor ${page.cursor}`]);
}

export async function download(id: string, fileId: string, flags: VerbFlags): Promise<void> {
  if (process.stdout.isTTY) {
    throw new OutlastError('invalid_option', 'A file may hold bytes that would garble this terminal.', {
      fix: 'Send it to a file: add > name',
    });
  }
  const { client } = await openSession(flags);
  await pipeline(await client.download(id, fileId), process.stdout, { end: false }).catch((error: Error) => {
    if ((error as NodeJS.ErrnoException).code === 'EPIPE') return;
    throw new OutlastError('unavailable', `The download was cut short: ${error.message}.`, { fix: 'Try again.' });
  });
}

function printRun({ json }: Session, run: Run): void {
  if (json) printJson(process.stdout, run);
  else printLines(process.stdout, runLines(run));
}
