import { basename, dirname } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, OutlastError } from '../../contract/errors/outlast-error.js';
import { messageOf } from '../../common/text.js';
import { type Exit, hasBoundPort, reasonIn, startError } from '../temporal-internals/server-output.js';
import { serverArguments, serverEnvironment, type Ports } from './arguments.js';
import { choosePort, freePort, HOST } from './ports.js';
import { spawnBoundToParent } from './bound-to-parent.js';

export interface Launch {
  binary: string;
  file: string;
  port: number;
  uiPort: number | false;
  tuned: boolean;
  /** Called with the id of each process as soon as it exists. */
  onSpawn(pid: number): Promise<void>;
}

export interface Server {
  pid: number;
  ports: Ports;
  exited: Promise<Exit>;
  /** Every acknowledged write is already on disk, so nothing is lost, and open long polls cannot delay it. */
  kill(): Promise<void>;
}

const READY_WITHIN_MS = 60_000;
const ATTEMPTS = 4;

/** Starts a server and waits until it responds. If the start fails, no process is left. */
export async function launch(options: Launch): Promise<Server> {
  for (let attempt = 1; ; attempt++) {
    const ports = await choosePorts(options);
    try {
      return await boot(options, ports);
    } catch (error) {
      // A port was taken after it was found free. The next attempt picks another, or names it if the caller chose it.
      if (!hasCode(error, 'port_in_use') || attempt === ATTEMPTS) throw error;
    }
  }
}

export async function choosePorts({ port, uiPort }: Pick<Launch, 'port' | 'uiPort'>): Promise<Ports> {
  if (port !== 0 && port === uiPort) {
    throw new OutlastError('invalid_option', `Temporal and its UI cannot share port ${port}.`, {
      fix: 'Give --temporal-port and --ui-port different ports.',
    });
  }
  return {
    grpc: await choosePort(port, 'Temporal', '--temporal-port'),
    ui: uiPort === false ? undefined : await choosePort(uiPort, 'the Temporal UI', '--ui-port'),
    http: await freePort(),
  };
}

async function boot({ binary, file, tuned, onSpawn }: Launch, ports: Ports): Promise<Server> {
  // The server reads the file's name as a URI, so it is given no path, in which `#`, `?` or `%` would mislead it.
  const args = serverArguments(basename(file), ports, tuned);
  const child = spawnBoundToParent(binary, args, { cwd: dirname(file), env: serverEnvironment(process.env) });
  let output = '';
  let announced = false;
  let ended = false;
  const keep = (text: string): void => void (output = (output + text).slice(-16_384));
  child.stderr.setEncoding('utf8').on('data', keep);
  child.stdout.setEncoding('utf8').on('data', (text: string) => {
    keep(text);
    announced ||= hasBoundPort(output, ports.grpc);
  });
  child.on('error', (error) => keep(`Error: ${messageOf(error)}`));
  const exited = new Promise<Exit>((resolve) => {
    child.once('close', (code, signal) => {
      ended = true;
      resolve({ code, signal, output });
    });
  });
  const kill = async (): Promise<void> => {
    child.kill('SIGKILL');
    await exited;
  };

  try {
    const { pid } = child;
    if (pid === undefined) throw startError(await exited, file);
    await onSpawn(pid);
    for (const deadline = performance.now() + READY_WITHIN_MS; performance.now() < deadline; await sleep(15)) {
      if (ended) throw startError(await exited, file);
      if (announced && (await responds(ports))) return { pid, ports, exited, kill };
    }
    throw new OutlastError('temporal_failed', `Temporal was not ready within a minute. ${reasonIn(output)}`, {
      fix: 'Check that the machine has memory and disk to spare, and start again.',
    });
  } catch (error) {
    await kill();
    throw error;
  }
}

async function responds({ http, ui }: Ports): Promise<boolean> {
  // Unlike a health check, counting workflows succeeds only once the namespace can be used.
  const urls = [`http://${HOST}:${http}/api/v1/namespaces/default/workflow-count`];
  if (ui !== undefined) urls.push(`http://${HOST}:${ui}/`);
  try {
    for (const url of urls) {
      const response = await fetch(url, { signal: AbortSignal.timeout(2000) });
      await response.arrayBuffer();
      if (!response.ok) return false;
    }
    return true;
  } catch {
    return false;
  }
}
