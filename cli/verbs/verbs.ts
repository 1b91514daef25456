import { type Command, Option } from 'commander';
import {
  type CancelOptions,
  type CountOptions,
  type ListOptions,
  type ResumeOptions,
  type RetryRunOptions,
  type SignalOptions,
  type StartOptions,
  type TerminateOptions,
} from '../../contract/client.js';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import type { RunScheduleOptions } from '../../contract/operating.js';
import { isPriority, PRIORITIES } from '../../contract/order.js';
import { timeOf } from '../../contract/start-time.js';
import { show } from '../../common/text.js';
import { count, duration, examples, text } from '../flags.js';
import { printJson } from '../terminal.js';
import { declareBulkVerbs } from './bulk-verbs.js';
import type { SharedFlags, VerbContext } from './context.js';
import { tagsOfStart, withFilterFlags, withTagFlag } from './filter-flags.js';

const ID = 'count-primes-7f3a…';

/** Declares a command for each of the client's methods. The commands call the HTTP API. */
export function declareVerbs(program: Command): void {
  const verb = (usage: string, description: string, ...exampleLines: string[]): Command =>
    program
      .command(usage)
      .description(description)
      .option('--url <url>', 'of the HTTP API (default: OUTLAST_URL, else http://localhost:4100)', text('--url'))
      .option('--json', 'print JSON')
      .addHelpText('after', examples(...exampleLines));
  const withKey = (command: Command): Command =>
    command.option(
      '--idempotency-key <key>',
      'a repeat with the same key has no further effect',
      text('--idempotency-key'),
    );
  const withStream = (command: Command): Command =>
    command.option('--stream', 'follow the run, and print its output stream in place of its result');
  const withWatch = (command: Command): Command =>
    withStream(command.option('--watch', 'follow the run, and print its result'));
  const withStartFlags = (command: Command): Command =>
    withTagFlag(withWatch(withKey(command)))
      .option('--webhook <url>', 'gets a POST when the run ends', text('--webhook'))
      .option('--start-at <time>', 'begin then: ISO 8601 with a zone, such as 2030-01-31T09:00Z', startTime)
      .addOption(
        new Option('--delay <duration>', 'begin after this long, such as 10m')
          .argParser(duration('--delay'))
          .conflicts('startAt'),
      )
      .option('--priority <1-5>', '1 goes first. The server needs --admin', priority);
  const withInputFlags = (command: Command): Command =>
    command
      .option('--file <field=path>', 'upload a file into that field; repeatable', (spec, before: string[] = []) => [
        ...before,
        spec,
      ])
      .option('--charset <name>', 'of @file or standard input, if it is neither UTF-8 nor UTF-16', text('--charset'));

  withInputFlags(
    withStartFlags(
      verb(
        'start <operation> [input]',
        'start a run, and print its id. The input is JSON, @file, or standard input',
        `outlast start count-primes '{"below":1e9}' --watch`,
        'outlast start import-csv --file file=people.csv',
        'outlast start order @order.json --delay 2h',
      ),
    ),
  ).action(
    withContext(
      async ({ client, readValue, printStarted }, operation: string, input: string | undefined, flags: StartOptions) =>
        printStarted(await client.start(operation, await readValue(input), tagsOfStart(flags))),
    ),
  );

  verb('status <id>', 'show a run', `outlast status ${ID} --json`).action(
    withContext(async ({ client, printStatus }, id: string) => printStatus(await client.get(id))),
  );
  withStream(
    verb(
      'watch <id>',
      'follow a run to its end, and print its result',
      `outlast watch ${ID}`,
      `outlast watch ${ID} --stream`,
    ),
  ).action(withContext(({ follow }, id: string) => follow(id, { showProgress: true })));
  verb('result <id>', 'wait for a run in silence, and print its result', `outlast result ${ID} > result.json`).action(
    withContext(({ follow }, id: string) => follow(id, { showProgress: false })),
  );
  verb('timeline <id>', "list a run's steps, children, waits and signals", `outlast timeline ${ID}`)
    .option('--all', 'leave out no entry of a long run')
    .action(async (id: string, flags) => (await import('./inspect.js')).printTimeline(id, flags));
  verb(
    'inspect <id> [entry]',
    "show a step's argument, result, error and log; by default, the step that failed. The server needs --admin",
    `outlast inspect ${ID}`,
    `outlast inspect ${ID} 17 --full --json`,
  )
    .option('--full', 'also load large values')
    .action(async (id: string, entry: string | undefined, flags) =>
      (await import('./inspect.js')).printStep(id, entry, flags),
    );
  verb('questions <id>', "list a run's open questions, and how to answer them", 'outlast questions order-91c2…').action(
    withContext(async ({ client, printQuestions }, id: string) => printQuestions(id, await client.questions(id))),
  );
  withInputFlags(
    withKey(
      verb(
        'signal <id> <name> [payload]',
        'send a run a signal, or answer its question',
        `outlast signal order-91c2… approve '{"by":"Ada"}'`,
        `outlast signal order-91c2… refund --to $QUESTION '{"approved":true}'`,
      ),
    ),
  )
    .option('--to <question>', 'the id of the question that this answers', text('--to'))
    .action(
      withContext(
        async (
          { client, readValue, printRun },
          id: string,
          name: string,
          payload: string | undefined,
          flags: SignalOptions,
        ) => printRun(await client.signal(id, name, await readValue(payload), flags)),
      ),
    );
  verb('cancel <id>', 'stop a run, and roll it back', `outlast cancel ${ID} --reason 'Wrong input'`)
    .option('--reason <text>', "becomes the message of the run's error")
    .action(
      withContext(async ({ client, printRun }, id: string, flags: CancelOptions) =>
        printRun(await client.cancel(id, flags)),
      ),
    );
  verb(
    'terminate <id>',
    'end a run and its descendants at once, with no rollback. The server needs --admin',
    `outlast terminate ${ID} --reason 'Its rollback hangs'`,
  )
    .option('--reason <text>', "becomes the message of the run's error")
    .action(
      withContext(async ({ client, printRun }, id: string, flags: TerminateOptions) =>
        printRun(await client.terminate(id, flags)),
      ),
    );
  withStartFlags(
    verb(
      'retry <id>',
      "start a failed or canceled run's input again",
      `outlast retry ${ID} --watch`,
      `outlast retry ${ID} --resume`,
    ),
  )
    .option('--resume', 'skip the steps that have finished. The server needs --admin')
    .action(
      withContext(async ({ client, printStarted }, id: string, flags: RetryRunOptions) =>
        printStarted(await client.retry(id, tagsOfStart(flags))),
      ),
    );
  withWatch(
    withKey(
      verb('resume <id>', "try a run's paused steps again. The server needs --admin", `outlast resume ${ID} --watch`),
    ),
  ).action(
    withContext(async ({ client, printRun, follow }, id: string, flags: ResumeOptions & SharedFlags) => {
      const run = await client.resume(id, flags);
      return flags.watch || flags.stream ? follow(id, { showProgress: true }) : printRun(run);
    }),
  );
  withFilterFlags(verb('list', 'list runs', 'outlast list --tag order:4711', 'outlast list --status failed --since 2h'))
    .option('--limit <rows>', 'up to 200', count('--limit'), 20)
    .option('--cursor <cursor>', 'from the page before')
    .action(withContext(async ({ client, printPage }, flags: ListOptions) => printPage(await client.list(flags))));
  withFilterFlags(
    verb('count', 'count runs. The server needs --admin', 'outlast count --status failed --since 2h'),
  ).action(
    withContext(async ({ client }, flags: CountOptions) => printJson(process.stdout, await client.count(flags))),
  );
  verb(
    'overview',
    'show counts of runs, workers, backlogs and troubled runs. The server needs --admin',
    'outlast overview',
  ).action(async (flags) => (await import('./operating.js')).printOverview(flags));
  verb(
    'holders <id>',
    'list the runs that hold the key of a queued run. The server needs --admin',
    `outlast holders ${ID}`,
  ).action(async (id: string, flags) => (await import('./operating.js')).printHolders(id, flags));
  verb(
    'schedules',
    'list the schedules, with next and last ticks. The server needs --admin',
    'outlast schedules',
  ).action(async (flags) => (await import('./operating.js')).printSchedules(flags));
  withWatch(
    withKey(
      verb(
        'run-schedule <operation>',
        "make a schedule tick now, and print the run's id. The server needs --admin",
        'outlast run-schedule nightly-report --watch',
      ),
    ),
  ).action(
    withContext(async ({ client, printStarted }, operation: string, flags: RunScheduleOptions) =>
      printStarted(await client.runSchedule(operation, flags)),
    ),
  );
  verb(
    'pause-schedule <operation>',
    'stop a schedule from ticking. The server needs --admin',
    "outlast pause-schedule nightly-report --note 'The warehouse is down'",
  )
    .option('--note <text>', 'tells others why', text('--note'))
    .action(async (operation: string, flags) => (await import('./operating.js')).pauseSchedule(operation, flags));
  verb(
    'unpause-schedule <operation>',
    'let a paused schedule tick again. The server needs --admin',
    'outlast unpause-schedule nightly-report',
  ).action(async (operation: string, flags) => (await import('./operating.js')).unpauseSchedule(operation, flags));
  verb(
    'download <id> <file-id>',
    "write a run's file to standard output",
    'outlast download import-csv-5be0… olf_3d9c… > rows.jsonl',
  )
    .hook('preAction', rejectTerminalOutput)
    .action(
      withContext(async ({ client, printFile }, id: string, fileId: string) =>
        printFile(await client.download(id, fileId)),
      ),
    );
  declareBulkVerbs(verb);
}

/** Makes a command's action from a handler. The client is imported only when a verb runs, which keeps `--help` quick. */
function withContext<Args extends unknown[]>(
  handler: (context: VerbContext, ...args: Args) => Promise<void>,
): (this: Command, ...args: Args) => Promise<void> {
  return async function (...args) {
    const { openContext } = await import('./context.js');
    await handler(await openContext(this.opts<SharedFlags>()), ...args);
  };
}

function startTime(value: string): Date {
  return new Date(timeOf(value, '--start-at'));
}

function priority(value: string): number {
  if (/^\d$/.test(value) && isPriority(+value)) return +value;
  throw new OutlastError('invalid_option', `--priority cannot be ${show(value)}.`, { fix: `Give it ${PRIORITIES}.` });
}

function rejectTerminalOutput(): void {
  if (!process.stdout.isTTY) return;
  throw new OutlastError('invalid_option', 'A file may hold bytes that would garble this terminal.', {
    fix: 'Send it to a file: add > name',
  });
}
