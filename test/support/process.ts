import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { until } from './until.js';

/** A real Node process, with all that it has printed so far. */
export function startProcess(
  args: string[],
  { env = {}, cwd = undefined as string | undefined, node = process.execPath } = {},
) {
  const child = spawn(node, args, { cwd, env: { ...process.env, ...env } });
  const started = {
    pid: child.pid!,
    output: '',
    /** The exit code, or the signal that ended it. */
    exited: once(child, 'exit').then(([code, signal]) => code ?? signal),
    /** Waits for the output to match. Fails at once if the process ends first. */
    printed: (pattern: RegExp, timeoutMs = 120_000) =>
      until(() => {
        const match = pattern.exec(started.output);
        if (!match && closed) throw new Error(`It ended without printing ${pattern}:\n${started.output}`);
        return match;
      }, timeoutMs),
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    kill(signal: NodeJS.Signals = 'SIGKILL') {
      child.kill(signal);
      return started.exited;
    },
  };
  let closed = false;
  child.on('close', () => (closed = true));
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (started.output += chunk));
  return started;
}

export function isAlive(pid: number) {
  try {
    process.kill(pid, 0);
    // An orphan that has ended stays a zombie where nothing reaps it, as in a container.
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}
