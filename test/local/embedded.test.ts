import { beforeAll, describe, expect, test } from '@jest/globals';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { serverEnvironment } from '../../dist/local/server/arguments.js';
import { identify, isRunning } from '../../dist/local/server/process-identity.js';
import { temporalCli } from '../support/servers.js';
import { afterTest, newFolder, portOf, start, until } from './fixtures.js';

const temporal = ({ address }, ...args) =>
  JSON.parse(execFileSync(temporalCli, [...args, '--address', address, '--output', 'json'], { encoding: 'utf8' }));
const startRun = (server, id) => temporal(server, 'workflow', 'start', '--type', 'a', '-t', 'a', '-w', id).runId;
const findRun = (server, id) =>
  temporal(server, 'workflow', 'describe', '-w', id).workflowExecutionInfo.execution.runId;
const untracked = (folder) => execFileSync('git', ['status', '--porcelain'], { cwd: folder, encoding: 'utf8' });

function spawnCaller(options) {
  const argument = JSON.stringify({ port: 0, uiPort: false, ...options });
  const caller = fork('test/local/caller.js', [argument], { detached: true, execArgv: [] });
  afterTest(() => caller.kill('SIGKILL'));
  return caller;
}

async function startCaller(options) {
  const caller = spawnCaller(options);
  const [server] = await once(caller, 'message');
  return { caller, server, identity: await identify(server.pid) };
}

let template;
beforeAll(async () => {
  template = newFolder();
  await (await start({ data: template })).stop();
});

function usedFolder() {
  const data = newFolder();
  cpSync(template, data, { recursive: true });
  return data;
}

describe('a running server', () => {
  test('serves its UI, which fetches no news, and keeps its folder out of git', async () => {
    const data = usedFolder();
    const server = await start({ data, uiPort: 0 });
    const settings = await (await fetch(`${server.uiUrl}/api/v1/settings`)).json();
    expect(settings).toMatchObject({ DisableNewsFetch: true });
    execFileSync('git', ['init', '--quiet'], { cwd: data });
    expect(untracked(data)).toBe('');

    await server.stop();
    await server.stop();
    await expect(fetch(server.uiUrl)).rejects.toThrow();
  });

  test('checks for no new version, and sees none of the variables meant for another cluster', () => {
    const env = { HOME: '/h', TEMPORAL_API_KEY: 'k', OTEL_TRACES_EXPORTER: 'otlp' };
    expect(serverEnvironment(env)).toEqual({ HOME: '/h', TEMPORAL_VERSION_CHECK_DISABLED: '1' });
  });

  test('runs beside others, each with the settings that it asked for', async () => {
    const servers = await Promise.all([true, false].map((tuned) => start({ data: usedFolder(), tuned })));
    const partitions = async ({ pid }) =>
      execFileSync('ps', ['-ww', '-o', 'args=', '-p', `${pid}`], { encoding: 'utf8' }).includes('Partitions=1');
    expect(await Promise.all(servers.map(partitions))).toEqual([true, false]);
    startRun(servers[0], 'only-here');
    expect(temporal(servers[1], 'workflow', 'list')).toEqual([]);
  });

  test("is not reached by the terminal's Ctrl-C, and refuses a second user of its folder", async () => {
    const data = usedFolder();
    const { caller } = await startCaller({ data, uiPort: 0 });
    await expect(start({ data })).rejects.toMatchObject({
      code: 'data_in_use',
      message: expect.stringMatching(new RegExp(`process ${caller.pid} \\(.*caller\\.js`)),
    });

    const exit = once(caller, 'exit');
    process.kill(-caller.pid, 'SIGINT');
    expect((await once(caller, 'message'))[0]).toEqual({ answered: true });
    expect(await exit).toEqual([0, null]);
  });
});

describe('kill -9', () => {
  test('of the server: it starts again at once on the same folder and ports, with its runs', async () => {
    const data = usedFolder();
    const first = await start({ data, uiPort: 0 });
    const run = startRun(first, 'kept');
    process.kill(first.pid, 'SIGKILL');
    const second = await start({ data, port: portOf(first.address), uiPort: portOf(first.uiUrl) });
    expect(await first.exited).toMatchObject({ signal: 'SIGKILL' });
    expect(second).toMatchObject({ address: first.address, uiUrl: first.uiUrl });
    expect(findRun(second, 'kept')).toBe(run);
  });

  test('of the caller: the server ends by itself, and the next start works', async () => {
    const data = usedFolder();
    const { caller, server, identity } = await startCaller({ data });
    const run = startRun(server, 'kept');
    expect(await isRunning(identity)).toBe(true);
    caller.kill('SIGKILL');
    await until(async () => !(await isRunning(identity)));
    expect(findRun(await start({ data, port: portOf(server.address) }), 'kept')).toBe(run);
  });

  test('while the first schema is being written: the next start works', async () => {
    const data = newFolder();
    const caller = spawnCaller({ data });
    await until(() => existsSync(join(data, 'temporal.draft/temporal.db')));
    caller.kill('SIGKILL');
    expect(existsSync(join(data, 'temporal'))).toBe(false);
    expect(startRun(await start({ data }), 'first')).toEqual(expect.any(String));
    expect(readdirSync(data).sort()).toEqual(['.gitignore', 'lock', 'temporal']);
  });
});

describe('bad input', () => {
  async function takenPort() {
    const listener = createServer().listen(0, '127.0.0.1');
    await once(listener, 'listening');
    afterTest(() => listener.close());
    return listener.address().port;
  }

  test.each([
    ['port', '--temporal-port'],
    ['uiPort', '--ui-port'],
  ])('a %s in use is named, and nothing is started or held', async (option, flag) => {
    const [data, port] = [newFolder(), await takenPort()];
    await expect(start({ data, [option]: port })).rejects.toMatchObject({
      code: 'port_in_use',
      message: expect.stringContaining(`Port ${port}`),
      fix: expect.stringContaining(flag),
    });
    expect(readdirSync(data, { recursive: true }).sort()).toEqual(['.gitignore', 'lock']);
  });

  test.each([{ port: 65_536 }, { port: NaN }, { uiPort: -1 }, { port: 20_000, uiPort: 20_000 }])(
    '%o',
    async (ports) => {
      await expect(start({ data: newFolder(), ...ports })).rejects.toMatchObject({ code: 'invalid_option' });
    },
  );

  test("a folder with the user's own files does not hide them from git", async () => {
    const data = newFolder();
    execFileSync('git', ['init', '--quiet'], { cwd: data });
    writeFileSync(join(data, 'mine.txt'), 'mine');
    await expect(start({ data, port: await takenPort() })).rejects.toMatchObject({ code: 'port_in_use' });
    expect(untracked(data)).toContain('mine.txt');
  });

  test('a data folder that is a file', async () => {
    const data = join(newFolder(), 'file');
    writeFileSync(data, '');
    await expect(start({ data })).rejects.toMatchObject({ code: 'data_unusable' });
  });

  test.each([
    ['{"format":1,"temporalCli":"1.4.0"}', 'data_version_mismatch', /"1\.4\.0", and this is "\d/],
    ['{"format":2}', 'data_version_mismatch', /format 2, and this Outlast reads format 1/],
    ['{"form', 'data_unusable', /missing or damaged/],
    [undefined, 'data_unusable', /missing or damaged/],
  ])('a database recorded as %s is refused and left alone', async (versions, code, message) => {
    const data = usedFolder();
    const [record, file] = ['versions.json', 'temporal.db'].map((name) => join(data, 'temporal', name));
    if (versions) writeFileSync(record, versions);
    else rmSync(record);
    const before = readFileSync(file);
    await expect(start({ data })).rejects.toMatchObject({ code, message: expect.stringMatching(message) });
    expect(readFileSync(file).equals(before)).toBe(true);
  });

  test('an empty file, which has no schema, is replaced', async () => {
    const data = newFolder();
    mkdirSync(join(data, 'temporal'));
    writeFileSync(join(data, 'temporal/temporal.db'), '');
    expect(startRun(await start({ data }), 'first')).toEqual(expect.any(String));
  });

  test.each([
    ['SQLite with no schema', emptySqlite()],
    ['not SQLite', Buffer.from('some notes\n'.repeat(500))],
  ])('a file that is %s is refused and kept', async (_, bytes) => {
    const data = usedFolder();
    const file = join(data, 'temporal/temporal.db');
    for (const suffix of ['-wal', '-shm']) rmSync(file + suffix, { force: true });
    writeFileSync(file, bytes);
    await expect(start({ data })).rejects.toMatchObject({
      code: 'data_unusable',
      message: expect.stringContaining(file),
    });
    expect(readFileSync(file).equals(bytes)).toBe(true);
  });
});

/** One 4 KiB page: the file header in WAL mode, then a table of tables with no rows. */
function emptySqlite() {
  const page = Buffer.alloc(4096);
  page.write('SQLite format 3\0');
  page.set([0x10, 0, 2, 2, 0, 64, 32, 32], 16);
  page.set([0x0d, 0, 0, 0, 0, 0x10, 0], 100);
  return page;
}
