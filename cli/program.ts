import { readFileSync } from 'node:fs';
import { Command, Option } from 'commander';
import { printable } from '../common/text.js';
import { count, duration, examples, headerNames, port, queueNames, text } from './flags.js';
import { declareVerbs } from './verbs/verbs.js';

/** Declares the commands. Each one's code is imported only when it runs, which keeps `--help` quick. */
export function createProgram(): Command {
  const manifest = readFileSync(new URL('../../package.json', import.meta.url), 'utf8');
  const { version, description } = JSON.parse(manifest) as { version: string; description: string };
  const program = new Command('outlast')
    .description(description)
    .version(version)
    .configureOutput({ outputError: (message, write) => write(message.split('\n').map(printable).join('\n')) })
    .addHelpText(
      'after',
      examples('outlast init my-app', 'outlast dev my-app', 'outlast start report \'{"pages":10}\' --watch'),
    );

  const appCommand = (name: string, job: string): Command =>
    program
      .command(name)
      .description(job)
      .argument('[app]', 'the folder that holds activities/ or src/activities/', '.');

  program
    .command('init')
    .description('add Outlast to a project, or make a new one. It overwrites nothing')
    .argument('[folder]', 'made if it is missing', '.')
    .option(
      '--from <source>',
      "a git URL or a tarball to install Outlast from (default: this command's own copy)",
      text('--from'),
    )
    .option('--no-install', "do not run the package manager's install")
    .option('--docker', 'also write a Dockerfile and a .dockerignore')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('outlast init', 'outlast init my-app'))
    .action(async (folder, flags) => (await import('./commands/init.js')).init(folder, flags));

  appCommand('dev', 'run Temporal, its UI, a worker and the HTTP API, and reload on each save')
    .option('--port <port>', 'of the HTTP API; 0 takes any free port', port('--port'), 4100)
    .option('--temporal-port <port>', 'of Temporal', port('--temporal-port'), 7233)
    .option('--ui-port <port>', 'of the Temporal UI', port('--ui-port'), 8233)
    .option('--data <folder>', 'where runs and files are kept', text('--data'), '.outlast')
    .option('--no-worker', 'start no worker')
    .option(...MCP)
    .addHelpText('after', examples('outlast dev', 'outlast dev ./my-app --port 4200 --data /tmp/my-app'))
    .action(async (app, flags) => (await import('./commands/dev.js')).dev(app, flags));

  appCommand('build', 'compile the app ahead of time. Give worker, serve or check the result in place of the app')
    .option('--out <folder>', 'where the build goes (default: .outlast/build in the app)', text('--out'))
    .option('--json', 'print JSON')
    .addHelpText('after', examples('outlast build', 'outlast worker .outlast/build'))
    .action(async (app, flags) => (await import('./commands/build.js')).build(app, flags));

  appCommand('worker', "run the app's steps and operations, on the Temporal that TEMPORAL_ADDRESS names")
    .option('--concurrency <steps>', 'steps at once, in each process', count('--concurrency'), 100)
    .option('--queue <name>', "run only this queue's steps; repeat it, or add default, for more", queueNames('--queue'))
    .option(
      '--processes <count>',
      'run this many worker processes, and restart any that dies',
      count('--processes', 256),
    )
    .addOption(durationOption('--drain', 'how long steps may go on after SIGTERM', '20s'))
    .addOption(
      new Option('--exit-when-idle [duration]', 'exit after this long with nothing to do')
        .preset('10s')
        .argParser(duration('--exit-when-idle')),
    )
    .option('--run-for <duration>', 'hand over running steps and exit within this time', duration('--run-for'))
    .option('--prune-schedules', 'remove schedules that are no longer in the code')
    .option('--metrics-port <port>', 'serve Prometheus metrics at /metrics', port('--metrics-port'))
    .option('--health-port <port>', 'serve liveness at /livez and readiness at /readyz', port('--health-port'))
    .addHelpText('after', examples('outlast worker ./my-app --concurrency 8', 'outlast worker --exit-when-idle 1m'))
    .action(async (app, flags) => (await import('./commands/worker.js')).worker(app, flags));

  appCommand('serve', 'serve the HTTP API, on the Temporal that TEMPORAL_ADDRESS names')
    .option('--port <port>', '0 takes any free port', port('--port'), 4100)
    .option('--host <host>', 'any but a loopback address needs OUTLAST_API_KEY', text('--host'), 'localhost')
    .option('--admin', 'add the operator routes, such as terminate')
    .option(...MCP)
    .option(...TRUST_PROXY)
    .addHelpText('after', examples('outlast serve ./my-app', 'OUTLAST_API_KEY=… outlast serve --host 0.0.0.0'))
    .action(async (app, flags) => (await import('./commands/serve.js')).serve(app, flags));

  program
    .command('proxy')
    .description('stand before a slow HTTP service, and make each request to it a run')
    .argument('<upstream>', "the service's URL")
    .option('--port <port>', '0 takes any free port', port('--port'), 4100)
    .option('--host <host>', 'whoever reaches it can call the upstream', text('--host'), 'localhost')
    .addOption(durationOption('--wait', 'how long a caller is held before it gets a 202', '20s'))
    .option('--concurrency <requests>', 'at the upstream at once; the rest queue', count('--concurrency'))
    .option('--rate-limit <rate>', 'such as 3/s or 100/min')
    .option(
      '--identity-header <name>',
      'a header in which a gateway names the user, to scope idempotency keys; repeatable',
      headerNames('--identity-header'),
    )
    .option(...TRUST_PROXY)
    .addOption(durationOption('--drain', 'how long requests may go on after SIGTERM', '20s'))
    .option('--temporal-port <port>', 'of the embedded Temporal', port('--temporal-port'), 7233)
    .option('--ui-port <port>', 'of its UI', port('--ui-port'), 8233)
    .option('--data <folder>', 'where runs and bodies are kept', text('--data'), '.outlast')
    .addHelpText(
      'after',
      examples(
        'outlast proxy http://localhost:8080',
        'outlast proxy https://erp.example/api --wait 50s --concurrency 4',
      ),
    )
    .action(async (upstream, flags) => (await import('./commands/proxy.js')).proxy(upstream, flags));

  appCommand('check', 'say which unfinished runs would follow this code, stay on their earlier code, or break')
    .option('--json', 'print JSON')
    .addHelpText('after', examples('TEMPORAL_ADDRESS=temporal.internal:7233 outlast check ./my-app'))
    .action(async (app, flags) => (await import('./commands/check.js')).check(app, flags));

  declareVerbs(program);
  declareDotenv(program);
  return program;
}

/** Adds `--dotenv` to every command. The name is not `--env-file`, because Node itself intercepts that flag. */
function declareDotenv(program: Command): void {
  const add = (path: string, before: string[] = []): string[] => [...before, text('--dotenv')(path)];
  for (const command of program.commands) command.option('--dotenv <file>', 'read variables from it; repeatable', add);
  program.hook('preAction', async (_program, command) => {
    const { dotenv } = command.opts<{ dotenv?: string[] }>();
    // `dev` reads them itself, and again at each reload.
    if (dotenv && command.name() !== 'dev') (await import('./env/env-file.js')).loadNamedEnvFiles(dotenv);
  });
}

const MCP = ['--mcp', 'serve each operation as an MCP tool, at /mcp'] as const;
const TRUST_PROXY = ['--trust-proxy', 'make links from X-Forwarded-Host and X-Forwarded-Proto'] as const;

function durationOption(flag: string, meaning: string, byDefault: string): Option {
  const parse = duration(flag);
  return new Option(`${flag} <duration>`, meaning).default(parse(byDefault), byDefault).argParser(parse);
}
