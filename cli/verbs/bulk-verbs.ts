import type { Command } from 'commander';
import type { BulkAction } from '../../client/remote/bulk-plan.js';
import type { BulkFlags } from './bulk.js';
import { withFilterFlags } from './filter-flags.js';

type Verb = (usage: string, description: string, ...exampleLines: string[]) => Command;

/** Declares the commands that act on all the runs that match a filter. */
export function declareBulkVerbs(verb: Verb): void {
  const bulkVerb: Verb = (...words) =>
    withFilterFlags(verb(...words))
      .option('--yes', 'do not ask first; needed without a terminal')
      .option('--dry-run', 'print the ids of the runs, and change nothing');

  bulkVerb('cancel-all', 'cancel the unfinished runs that match', 'outlast cancel-all --tag customer:42')
    .option('--reason <text>', "becomes the message of each run's error")
    .action((flags: BulkFlags) => act('cancel', flags));
  bulkVerb(
    'retry-all',
    'retry the failed runs that match, unless they have been retried',
    'outlast retry-all --operation order --since 2h',
    'outlast retry-all --status canceled --tag customer:42 --yes',
  )
    .option('--resume', 'skip the steps that have finished. The server needs --admin')
    .action((flags: BulkFlags & { resume?: boolean }) => act(flags.resume ? 'resumeFailed' : 'retry', flags));
  bulkVerb(
    'resume-all',
    'resume the paused runs that match. The server needs --admin',
    'outlast resume-all --operation order',
  ).action((flags: BulkFlags) => act('resume', flags));
}

async function act(action: BulkAction, flags: BulkFlags): Promise<void> {
  await (await import('./bulk.js')).actOnAll(action, flags);
}
