import { resolve } from 'node:path';
import { readSettings } from '../../common/settings.js';
import { runDev } from '../../local/dev/dev.js';
import type { DevAddresses } from '../../local/dev/environment.js';
import type { Example } from '../../local/dev/example.js';
import type { FetchProgress } from '../../local/embedded.js';
import { loadServer } from '../../mcp/load-server.js';
import { findApp } from '../../worker/app/find.js';
import { sourceFolder } from '../app-folder.js';
import { devEnvironment, envPaths } from '../env/dev-environment.js';
import { oldProtobufjs, temporalHasOldProtobufjs } from '../temporal-internals/protobufjs.js';
import { stopSignal } from '../stop-signal.js';
import { printError, printLines } from '../terminal.js';

interface Flags {
  port: number;
  temporalPort: number;
  uiPort: number;
  data: string;
  worker: boolean;
  mcp?: boolean;
  dotenv?: string[];
}

export async function dev(path: string, { dotenv = [], ...flags }: Flags): Promise<void> {
  // This is checked here because only the child processes load Temporal's SDK, and they would crash and restart
  // forever.
  if (temporalHasOldProtobufjs()) throw oldProtobufjs();
  // If the SDK is missing, a child would wait for a save that cannot help.
  if (flags.mcp) await loadServer();
  const { requested } = stopSignal();
  // The folder is resolved again because its src/ may become the app later, as when `init` is run after `dev`.
  const app = sourceFolder(path);
  const data = resolve(flags.data);
  const real = { ...process.env };
  let lastPrinted = '';
  function readEnvironment(): NodeJS.ProcessEnv {
    const { env, notes } = devEnvironment(findApp(app), dotenv, real);
    if (notes.length > 0 && notes.join() !== lastPrinted) printLines(process.stdout, notes);
    lastPrinted = notes.join();
    return env;
  }
  let env = readEnvironment();
  // For TEMPORAL_CLI, which this process reads itself.
  Object.assign(process.env, env);

  let shown: string | undefined;
  await runDev({
    ...flags,
    app,
    data,
    until: requested,
    environment: () => (env = readEnvironment()),
    envFiles: () => envPaths(findApp(app), dotenv),
    onProgress: progressPrinter(),
    onNews: (message) => printLines(process.stdout, [message]),
    onError: printError,
    onReady(addresses, example) {
      const curl = curlLine(addresses.api, example, readSettings(env).apiKey !== undefined);
      const reloaded = curl === shown ? ['Reloaded.'] : ['Reloaded. Try it:', `  ${curl}`];
      printLines(process.stdout, shown === undefined ? banner(addresses, data, curl, flags.mcp) : reloaded);
      shown = curl;
    },
  });
}

function banner({ api, ui, temporal }: DevAddresses, data: string, curl: string, mcp = false): string[] {
  return [
    '',
    'Outlast is ready.',
    '',
    `  Console      ${api}/`,
    `  HTTP API     ${api}`,
    ...(mcp ? [`  MCP          ${api}/mcp`] : []),
    `  Temporal UI  ${ui}`,
    `  Temporal     ${temporal}`,
    `  Data         ${data}`,
    '',
    'Try it:',
    `  ${curl}`,
    '',
    'This is not for production: there, run `outlast worker` and `outlast serve` on a Temporal cluster.',
    '',
  ];
}

/** The key is named and not printed, since this output ends up in logs and bug reports. */
function curlLine(url: string, example: Example | undefined, needsKey: boolean): string {
  const curl = needsKey ? 'curl -H "Authorization: Bearer $OUTLAST_API_KEY"' : 'curl';
  if (!example) return `${curl} ${url}/operations`;
  const json = JSON.stringify(example.input) as string | undefined;
  const body = json === undefined ? '-X POST' : `-d '${json.replaceAll("'", `'\\''`)}'`;
  return `${curl} ${url}/operations/${example.operation} ${body}`;
}

/** A terminal gets one line that changes. A pipe gets each message once. */
function progressPrinter(): (progress: FetchProgress) => void {
  let last: string | undefined;
  return ({ message, done, total }) => {
    if (message !== last) printLines(process.stderr, [message]);
    last = message;
    if (done === undefined || !process.stderr.isTTY) return;
    const megabytes = (bytes: number): string => (bytes / 1e6).toFixed(0);
    process.stderr.write(`  ${megabytes(done)}${total ? ` of ${megabytes(total)}` : ''} MB\r`);
  };
}
