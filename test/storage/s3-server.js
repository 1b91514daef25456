// A real S3-compatible server, moto, on loopback. The tests and the benchmark install it with pip, once.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const MOTO = '5.2.7';
const run = promisify(execFile);

/** It ends when its standard input closes, so it cannot outlive whoever started it. */
const SERVE = `
import logging, os, sys
from moto.server import ThreadedMotoServer
logging.getLogger('werkzeug').setLevel(logging.ERROR)
server = ThreadedMotoServer(ip_address='127.0.0.1', port=0, verbose=False)
server.start()
print(server.get_host_and_port()[1], flush=True)
sys.stdin.read()
os._exit(0)`;

async function install() {
  const { stdout: python } = await run('python3', ['-c', 'import sys; print(sys.implementation.cache_tag, end="")']);
  const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'outlast');
  const folder = join(cache, `moto-${MOTO}-${python}`);
  if (existsSync(folder)) return folder;
  mkdirSync(cache, { recursive: true });
  const partial = mkdtempSync(`${folder}.`);
  try {
    const flags = ['--quiet', '--no-input', '--no-user', '--no-compile', '--only-binary=:all:', '--target', partial];
    await run('python3', ['-m', 'pip', 'install', ...flags, `moto[s3]==${MOTO}`, 'flask', 'flask-cors']);
    renameSync(partial, folder);
  } catch (error) {
    // Another test file may have got there first.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(partial, { recursive: true, force: true });
  }
  return folder;
}

/** With these, an SDK looks nowhere else for an endpoint or for credentials. */
export function s3Environment(endpoint) {
  return {
    AWS_ENDPOINT_URL_S3: endpoint,
    AWS_REGION: 'us-east-1',
    AWS_ACCESS_KEY_ID: 'test',
    AWS_SECRET_ACCESS_KEY: 'test',
    AWS_SESSION_TOKEN: '',
    AWS_PROFILE: '',
    AWS_CONFIG_FILE: '/dev/null',
    AWS_SHARED_CREDENTIALS_FILE: '/dev/null',
    AWS_EC2_METADATA_DISABLED: 'true',
  };
}

/** It has one bucket, named `test`. */
export async function startS3() {
  const env = { PATH: process.env.PATH, PYTHONPATH: await install(), AWS_EC2_METADATA_DISABLED: 'true' };
  const server = spawn('python3', ['-c', SERVE], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const exited = once(server, 'exit');
  const [printed] = await Promise.race([once(server.stdout, 'data'), exited]);
  if (!Buffer.isBuffer(printed)) throw new Error('moto ended before it listened.');
  const port = Number(printed);
  const url = `http://127.0.0.1:${port}`;
  const made = await fetch(`${url}/test`, { method: 'PUT' });
  if (!made.ok) throw new Error(`moto made no bucket: ${await made.text()}`);
  return { port, url, env: s3Environment(url), stop: () => (server.kill('SIGKILL'), exited) };
}
