// Runs what `outlast init --docker` describes as a locked-down container would: not as root, and with nothing writable.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, existsSync, mkdirSync, mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { startEmbedded } from 'outlast/testing';
import { until } from '../../test/support/until.js';
import { buildImage, type Image } from './dockerfile.js';
import { check, run, scratch, writeFiles } from './project.js';

const PROBE = `import { writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { task } from 'outlast/activities';

const canWrite = (folder: string): boolean => {
  try {
    return writeFileSync(folder + '/probe', '') ?? true;
  } catch {
    return false;
  }
};
export const probe = task({ name: 'probe', isolate: true }, () => ({
  isRoot: process.getuid?.() === 0,
  writable: ['.', '.outlast/build', tmpdir()].filter(canWrite),
  line: /probe.ts:(\\d+)/.exec(new Error().stack ?? '')?.[1],
}));
`;

/** `context` holds a project with the example, `outlast` is how to run that command there, and `app` is a package in it. */
export async function checkContainer(name: string, context: string, outlast: string[], app = ''): Promise<void> {
  const image = await check(`${name}: outlast init --docker, and the Dockerfile's steps`, () => {
    const project = join(context, app);
    const secret = 'OUTLAST_TASK_QUEUE=from-a-secret-file\n';
    writeFiles(project, { 'activities/probe.ts': PROBE, '.env': secret, 'production.env': secret });
    run(project, outlast[0]!, ...outlast.slice(1), 'init', '--docker');
    const built = app
      ? buildImage(context, `${app}/Dockerfile`, `${app}/Dockerfile.dockerignore`)
      : buildImage(context);
    run(project, 'rm', '.env', 'production.env', 'activities/probe.ts');
    for (const file of ['.env', 'production.env']) assert.ok(!existsSync(join(built.root, built.workdir, file)), file);
    return built;
  });
  await check(`${name}: worker and serve, not as root, with no HOME and nothing writable`, () => runImage(image));
}

async function runImage(image: Image): Promise<void> {
  const volume = mkdtempSync(join(scratch, 'volume-'));
  const [tmp, home] = [join(image.root, 'tmp'), join(image.root, 'root')];
  for (const folder of [tmp, home]) mkdirSync(folder);
  run('.', 'chmod', '-R', 'a+rX,a-w', image.root);
  for (const [folder, mode] of [
    [scratch, 0o755],
    [volume, 0o777],
    [home, 0],
  ] as const)
    chmodSync(folder, mode);

  const temporal = await startEmbedded({ data: mkdtempSync(join(scratch, 'temporal-')), port: 0, uiPort: false });
  const env = { TMPDIR: tmp, TEMPORAL_ADDRESS: temporal.address, OUTLAST_STORAGE: volume };
  const onFreePorts = image.cmd.map((arg) => (arg === '8080' ? '0' : arg));
  const worker = startContainer(image, onFreePorts, env);
  // Docker gives a user that the image does not know no HOME, or root's.
  const server = startContainer(image, ['serve', image.cmd[1]!, '--port', '0'], { ...env, HOME: home });
  try {
    const [, url] = await server.printed(/ready at (http:[^\s"]+)/);
    await worker.printed(/The worker is ready/);
    const resultOf = async (operation: string, body?: string): Promise<unknown> =>
      (await fetch(`${url}/operations/${operation}`, { method: 'POST', headers: { prefer: 'wait=60' }, body })).json();
    assert.deepEqual(await resultOf('report', '{"pages":1}'), { pages: 1 });
    assert.deepEqual(await resultOf('probe'), { isRoot: false, writable: [], line: '15' });
    assert.deepEqual(await Promise.all([worker.stop('SIGTERM'), server.stop('SIGTERM')]), [0, 0]);
    for (const { output } of [worker, server]) assert.doesNotMatch(output(), /"level":"(warn|error)"|Warning/);
  } finally {
    await Promise.all([worker.stop('SIGKILL'), server.stop('SIGKILL')]);
    await temporal.stop();
    chmodSync(home, 0o700);
    run('.', 'chmod', '-R', 'u+w', image.root);
  }
}

/** Root becomes the image's user. Anyone else stays who they are, and has lost the right to write all the same. */
function startContainer({ root, workdir, entrypoint, user, env }: Image, cmd: string[], more: NodeJS.ProcessEnv) {
  assert.ok(user, 'The image must name a user other than root.');
  const ids = process.getuid?.() === 0 ? { uid: user, gid: user } : {};
  const [command, ...args] = [...entrypoint, ...cmd];
  assert.equal(command, 'node');
  const child = spawn(runnableNode(ids), args, { ...ids, cwd: join(root, workdir), env: { ...env, ...more } });
  const closed = once(child, 'close').then(([code]) => code);
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (chunk) => (output += chunk));
  return {
    output: () => output,
    printed: (pattern: RegExp) =>
      until(() => pattern.exec(output) ?? (child.exitCode === null ? null : assert.fail(output)), 120_000),
    stop: (signal: NodeJS.Signals) => (child.kill(signal), closed),
  };
}

/** A Node in root's home is out of another user's reach, so that user gets a copy. */
function runnableNode(ids: { uid?: number; gid?: number }): string {
  const node = run('.', 'node', '-p', 'process.execPath').trim();
  if (spawnSync(node, ['--version'], { ...ids, cwd: scratch }).status === 0) return node;
  const copy = join(mkdtempSync(join(scratch, 'node-')), 'node');
  run('.', 'cp', node, copy);
  run('.', 'chmod', 'a+rx', join(copy, '..'), copy);
  return copy;
}
