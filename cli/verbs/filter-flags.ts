/** The flags that tag a run, and those that select runs. */
import { type Command, Option } from 'commander';
import type { StartOptions } from '../../contract/client.js';
import { isDuration, toMs } from '../../contract/duration.js';
import { LIST_STATUSES } from '../../contract/run-filter.js';
import { timeOf } from '../../contract/start-time.js';
import { text } from '../flags.js';

export function withTagFlag(command: Command): Command {
  return command.option('--tag <tag>', 'by which `list` finds the run; repeatable', tags);
}

/** Commander names an option after its flag, and a start calls that one `tags`. */
export function tagsOfStart<Flags extends StartOptions & { tag?: string[] }>(flags: Flags): Flags {
  return { ...flags, tags: flags.tag };
}

/** The flags' values make up a `RunFilter`. */
export function withFilterFlags(command: Command): Command {
  return command
    .option('--operation <name>', 'only its runs', text('--operation'))
    .addOption(new Option('--status <status>', 'only such runs').choices(LIST_STATUSES))
    .option('--tag <tag>', 'only runs with this tag; repeat it to require several', tags)
    .option('--caller <name>', 'only its runs', text('--caller'))
    .option('--parent <id>', 'only its children', text('--parent'))
    .option('--id-prefix <text>', 'only runs whose id starts with this', text('--id-prefix'))
    .option('--since <time>', 'only runs created since: how long ago, such as 2h, or ISO 8601', pastTime('--since'))
    .option('--until <time>', 'only runs created before: how long ago, or ISO 8601', pastTime('--until'));
}

function tags(value: string, before: string[] = []): string[] {
  return [...before, text('--tag')(value)];
}

function pastTime(flag: string): (value: string) => Date {
  return (value) => new Date(isDuration(value) ? Date.now() - toMs(value) : timeOf(value, flag));
}
