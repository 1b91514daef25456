import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { promisify } from 'node:util';
import { until } from '../support/until.js';

const run = promisify(execFile);
const VERSION = '1.38.0';

/** Installs Temporal's SDK for Python, unless an earlier run has. Returns its folder. */
async function installSdk() {
  const { stdout: python } = await run('python3', ['-c', 'import sys; print(sys.implementation.cache_tag)']);
  const folder = resolve('node_modules/.cache', `temporalio-${VERSION}-${python.trim()}`);
  if (existsSync(folder)) return folder;
  mkdirSync(dirname(folder), { recursive: true });
  const partial = mkdtempSync(`${folder}.`);
  try {
    const flags = ['--only-binary=:all:', '--no-user', '--no-compile', '--no-input', '--quiet'];
    await run('python3', ['-m', 'pip', 'install', ...flags, '--target', partial, `temporalio==${VERSION}`]);
    if (!existsSync(folder)) renameSync(partial, folder);
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** Starts worker.py, and returns the function that stops it. */
export async function startPythonWorker(taskQueue: string, env: Record<string, string>) {
  const child = spawn('python3', ['test/queues/worker.py', taskQueue], {
    env: { ...process.env, ...env, PYTHONPATH: await installSdk() },
  });
  const exited = once(child, 'exit');
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  await until(() => {
    if (child.exitCode !== null) throw new Error(`The Python worker ended:\n${output}`);
    return output.includes('worker ready');
  });
  return () => (child.kill('SIGKILL'), exited);
}
