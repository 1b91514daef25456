import { spawn } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

export interface Exit {
  /** Its exit code, or the signal that ended it. */
  how: number | NodeJS.Signals;
  /** Whether `stop` had been called. */
  wasStopped: boolean;
}

export interface Started {
  pid: number;
  /** Resolves when the process itself ends, which its children may outlive. */
  exited: Promise<Exit>;
  /** Waits for the output to match. Fails if the process ends first, or after two minutes. */
  printed(pattern: RegExp): Promise<RegExpExecArray>;
  /** As Ctrl-C would, and by force if that is not enough. Safe to call again. */
  stop(): Promise<void>;
}

const PRINT_MS = 120_000;
const STOP_MS = 15_000;

/** The process leads a group of its own, so that stopping it reaches its children, as under `npm`. */
export function startProcess(command: string, args: string[], env: NodeJS.ProcessEnv): Started {
  const child = spawn(command, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  let ended = false;
  let wasStopped = false;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  child.on('error', (error) => (output += error.message));
  const closed = new Promise((resolve) => child.on('close', resolve)).then(() => (ended = true));

  function signal(name: NodeJS.Signals): void {
    try {
      if (!ended) process.kill(-child.pid!, name);
    } catch {
      // The group has just ended.
    }
  }

  return {
    pid: child.pid!,
    exited: new Promise((resolve) => child.on('exit', (code, name) => resolve({ how: code ?? name!, wasStopped }))),
    async printed(pattern) {
      for (const deadline = Date.now() + PRINT_MS; ; await sleep(10)) {
        const match = pattern.exec(output);
        if (match) return match;
        if (ended || Date.now() > deadline)
          throw new Error(`${command} ${args.join(' ')} did not print ${pattern}:\n${output}`);
      }
    },
    async stop() {
      wasStopped = true;
      signal('SIGINT');
      const timer = setTimeout(signal, STOP_MS, 'SIGKILL');
      await closed;
      clearTimeout(timer);
    },
  };
}
