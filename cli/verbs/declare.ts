import { type Command, Option } from 'commander';
import { LIST_STATUSES } from '../../contract/client.js';
import { count, examples, text } from '../flags.js';

const verbs = (): Promise<typeof import('./verbs.js')> => import('./verbs.js');
const ID = 'count-primes-7f3a…';

/** The client's calls, as commands. They talk to the HTTP API. */
export function declareVerbs(program: Command): void {
  const verb = (usage: string, job: string, ...shown: string[]): Command =>
    program
      .command(usage)
      .description(job)
      .option('--url <url>', 'of the HTTP API (default: OUTLAST_URL, else http://localhost:4100)', text('--url'))
      .option('--json', 'print JSON')
      .addHelpText('after', examples(...shown));
  const withKey = (command: Command): Command =>
    command.option(
      '--idempotency-key <key>',
      'a repeat with the same key has no further effect',
      text('--idempotency-key'),
    );
  const starting = (command: Command): Command =>
    withKey(command)
      .option('--watch', 'follow the run, and print its result')
      .option('--webhook <url>', 'gets a POST when the run ends', text('--webhook'));
  const reading = (command: Command): Command =>
    command
      .option('--file <field=path>', 'upload a file into that field; repeatable', (spec, before: string[] = []) => [
        ...before,
        spec,
      ])
      .option('--charset <name>', 'of @file or standard input, if it is neither UTF-8 nor UTF-16', text('--charset'));

  reading(
    starting(
      verb(
        'start <operation> [input]',
        'start a run, and print its id. The input is JSON, @file, or standard input',
        `outlast start count-primes '{"below":1e9}' --watch`,
        'outlast start import-csv --file file=people.csv',
        'outlast start order @order.json',
      ),
    ),
  ).action(async (operation, input, flags) => (await verbs()).start(operation, input, flags));

  verb('status <id>', 'show a run', `outlast status ${ID} --json`).action(async (id, flags) =>
    (await verbs()).status(id, flags),
  );
  verb('watch <id>', 'follow a run to its end, and print its result', `outlast watch ${ID}`).action(async (id, flags) =>
    (await verbs()).watch(id, flags),
  );
  verb('result <id>', 'wait for a run in silence, and print its result', `outlast result ${ID} > result.json`).action(
    async (id, flags) => (await verbs()).result(id, flags),
  );
  reading(
    withKey(
      verb('signal <id> <name> [payload]', 'send a run a signal', `outlast signal order-91c2… approve '{"by":"Ada"}'`),
    ),
  ).action(async (id, name, payload, flags) => (await verbs()).signal(id, name, payload, flags));
  verb('cancel <id>', 'stop a run, and roll it back', `outlast cancel ${ID} --reason 'Wrong input'`)
    .option('--reason <text>', "becomes the message of the run's error")
    .action(async (id, flags) => (await verbs()).cancel(id, flags));
  verb(
    'terminate <id>',
    'end a run and its descendants at once, with no rollback. The server needs --admin',
    `outlast terminate ${ID} --reason 'Its rollback hangs'`,
  )
    .option('--reason <text>', "becomes the message of the run's error")
    .action(async (id, flags) => (await verbs()).terminate(id, flags));
  starting(verb('retry <id>', "start a failed or canceled run's input again", `outlast retry ${ID} --watch`)).action(
    async (id, flags) => (await verbs()).retry(id, flags),
  );
  verb('list', 'list runs', 'outlast list --operation order --status failed')
    .option('--operation <name>', 'only its runs', text('--operation'))
    .addOption(new Option('--status <status>', 'only such runs').choices(LIST_STATUSES))
    .option('--limit <rows>', 'up to 200', count('--limit'), 20)
    .option('--cursor <cursor>', 'from the page before')
    .action(async (flags) => (await verbs()).list(flags));
  verb(
    'download <id> <file-id>',
    "write a run's file to standard output",
    'outlast download import-csv-5be0… olf_3d9c… > rows.jsonl',
  ).action(async (id, fileId, flags) => (await verbs()).download(id, fileId, flags));
}
