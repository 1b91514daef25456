import { spawn, type ChildProcess, type ChildProcessWithoutNullStreams, type SpawnOptions } from 'node:child_process';
import { existsSync } from 'node:fs';

/**
 * Leaves a watcher behind, then becomes the command. The watcher waits for the end of its input, which the kernel
 * delivers however the parent dies, and kills its own process group: no pid that could have been reused is named.
 */
const SCRIPT = `
exec 3<&0
(read -r _ <&3; kill -s KILL 0) >/dev/null 2>&1 &
exec "$@" </dev/null 3<&-
`;

/** Starts a process that cannot outlive this one, and that the terminal's Ctrl-C does not reach. */
export function spawnBoundToParent(
  command: string,
  args: string[],
  options: { cwd: string; env: NodeJS.ProcessEnv },
): ChildProcessWithoutNullStreams {
  return tether(command, args, options) as ChildProcessWithoutNullStreams;
}

/**
 * Like `spawnBoundToParent`, for a Node module. The child shares this process's output and has an IPC channel to it.
 */
export function forkBoundToParent(
  module: string,
  args: string[],
  env: NodeJS.ProcessEnv,
  nodeArgs: string[] = [],
): ChildProcess {
  // The script keeps descriptor 3 for itself.
  return tether(process.execPath, [...nodeArgs, module, ...args], {
    env,
    stdio: ['pipe', 'inherit', 'inherit', 'ignore', 'ipc'],
  });
}

function tether(command: string, args: string[], options: SpawnOptions): ChildProcess {
  // On Windows, Node ends its children when it dies, and a hidden child has a console of its own.
  if (process.platform === 'win32') return spawn(command, args, { ...options, windowsHide: true });
  // A minimal container has no shell. A forked child then ends itself when its channel closes.
  if (!existsSync('/bin/sh')) return spawn(command, args, { ...options, detached: true });
  return spawn('/bin/sh', ['-c', SCRIPT, 'outlast-tether', command, ...args], { ...options, detached: true });
}
