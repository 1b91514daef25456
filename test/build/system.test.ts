import { execFileSync } from 'node:child_process';
import { appendFileSync, mkdtempSync, readdirSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { servers } from '../support/servers.js';
import { outlast } from './project.js';

const folder = mkdtempSync(join(tmpdir(), 'outlast-system-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** No Alpine is at hand, so the addon fails to load with the words of its loader. */
const musl = join(folder, 'musl.cjs');
writeFileSync(
  musl,
  `process.dlopen = (_module, file) => {
    throw new Error('Error loading shared library ld-linux-x86-64.so.2: No such file or directory (needed by ' + file + ')');
  };`,
);

test.concurrent('a missing glibc is named by the command, and by an import of outlast/worker', async () => {
  const env = { NODE_OPTIONS: `--require ${JSON.stringify(musl)}` };
  expect(await outlast(['worker', 'template'], { env })).toEqual({
    code: 1,
    output: expect.stringMatching(/^error: .*needs a recent glibc.*\n {2}fix: .*Debian.*\n$/),
  });
  const host = startProcess(['-e', `import('outlast/worker').catch(({ code }) => console.log(code))`], { env });
  await host.printed(/^unsupported_system\n/);
});

(process.platform === 'linux' ? test.concurrent : test.skip)('a missing CA store is named', async () => {
  const script = `
    import { openEngine } from './dist/client/engine.js';
    import { connectWorker } from './dist/worker/temporal/native-connection.js';
    await connectWorker(openEngine({}), console).catch(({ code, fix }) => console.log(code, fix));
    process.exit();`;
  const none = join(folder, 'none');
  const env = { SSL_CERT_FILE: none, SSL_CERT_DIR: none, TEMPORAL_TLS: 'true', TEMPORAL_ADDRESS: servers.embedded };
  await startProcess(['--input-type=module', '-e', script], { env }).printed(/^unsupported_system .*ca-certificates/m);
});

test('the code cache never changes what a file does', () => {
  const at = mkdtempSync(join(folder, 'cache-'));
  writeFileSync(join(at, 'main.js'), `module.exports = require('./value');`);
  const script = `const { loaded, save } = require(${JSON.stringify(resolve('dist/worker/process/code-cache.cjs'))})('.', () => require('./main.js'));
    save('.');
    console.log(loaded);`;
  function load(value: string): string {
    writeFileSync(join(at, 'value.js'), `module.exports = '${value}';`);
    return execFileSync(process.execPath, ['-e', script], { cwd: at, encoding: 'utf8' }).trim();
  }

  expect(load('old')).toBe('old');
  const cache = join(
    at,
    readdirSync(at).find((name) => name.endsWith('.cache'))!,
  );
  const { ino } = statSync(cache);
  expect(load('old')).toBe('old');
  // It is written again only if V8 could not use it.
  expect(statSync(cache).ino).toBe(ino);
  // V8 itself compares only the length of a file.
  expect(load('new')).toBe('new');
  appendFileSync(cache, 'damage');
  expect(load('new')).toBe('new');
});
