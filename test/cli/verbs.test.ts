import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { createProgram } from '../../dist/cli/program.js';
import { serve } from '../http/serve.js';
import { openSite, type Site } from '../support/site.js';
import { until } from '../support/until.js';
import { CLI } from './fixtures.js';

let site: Site;
let api;

beforeAll(async () => {
  site = await openSite({ app: 'test/apps/http' });
  api = await serve({ client: site.client, apiKey: 'the-key' });
  // The verbs find both in the folder that they run in.
  writeFileSync(join(site.folder, '.env'), `\ufeffexport OUTLAST_URL="${api.url}"\r\nOUTLAST_API_KEY='the-key'\r\n`);
  await site.startWorker();
});
afterAll(() => api.close().then(site.close));

function launch(args: string[], stdin?: string | Buffer) {
  const child = spawn(process.execPath, [CLI, ...args], { cwd: site.folder });
  if (stdin !== undefined) child.stdin.end(stdin);
  const launched = { child, stderr: '' };
  child.stderr.on('data', (chunk) => (launched.stderr += chunk));
  const ended = Promise.all([text(child.stdout), once(child, 'close')]);
  return Object.assign(launched, {
    ended: ended.then(([stdout, [code]]) => ({ code, stdout, stderr: launched.stderr })),
  });
}
const outlast = (...args: string[]) => launch(args).ended;

test.concurrent('start --watch reports to stderr in plain lines, and gives the result on stdout', async () => {
  const watching = launch(['start', 'held', '{}', '--watch']);
  const [, id] = await until(() => /^run (\S+)\n[^]*50%/.exec(watching.stderr));
  site.open(id, 'go');
  const { code, stdout, stderr } = await watching.ended;
  expect([code, stdout]).toEqual([0, '{"answer":42}\n']);
  expect(stderr).toMatch(/\nrunning {2}50% {2}line one\\n\\ndata: line two\nsucceeded after [\d.]+ s\n$/);
  expect(JSON.parse((await outlast('status', id, '--json')).stdout)).toMatchObject({ id, status: 'succeeded' });
});

test.concurrent('the exit code tells a failure from a cancel, and retry starts again', async () => {
  const id = (await outlast('start', 'held', '{"fail":true}')).stdout.trim();
  site.open(id, 'go');
  expect(await outlast('result', id)).toEqual({
    code: 2,
    stdout: '',
    stderr: 'error: The shop is shut. (unavailable)\nfix: Come back tomorrow.\n',
  });
  const again = JSON.parse((await outlast('retry', id, '--json')).stdout);
  expect((await outlast('cancel', again.id, '--reason', 'Red \x1b[31m\x9b31m')).code).toBe(0);
  const watched = await outlast('watch', again.id, '--json');
  expect(watched.code).toBe(3);
  expect(JSON.parse(watched.stdout.trim().split('\n').at(-1)).error.message).toBe('Red \x1b[31m\x9b31m');
  const status = await outlast('status', again.id);
  expect(status).toMatchObject({ code: 3, stdout: expect.stringContaining('Red \\u001b[31m\\u009b31m (canceled)') });
  expect(watched.stdout + status.stdout).not.toMatch(/[^\n -~]/);
  await until(async () => (await outlast('list', '--operation', 'held', '--status', 'failed')).stdout.includes(id));
});

test.concurrent('Ctrl-C stops the watching and not the run, which then takes signals', async () => {
  const watching = launch(['start', 'votes', '--watch', '--url', api.url]);
  const [, id] = await until(() => /^run (\S+)\n[^]*waits for the signal vote/.exec(watching.stderr));
  watching.child.kill('SIGINT');
  expect(await watching.ended).toMatchObject({
    code: 130,
    stderr: expect.stringContaining(`outlast watch ${id} --url ${api.url}`),
  });
  await outlast('signal', id, 'vote', '{"by":"a"}');
  await launch(['signal', id, 'vote', '-'], '{"by":"b"}').ended;
  expect((await outlast('result', id)).stdout).toBe('[{"by":"a"},{"by":"b"}]\n');
});

test.concurrent('input comes from a file or stdin in any encoding, and --file uploads', async () => {
  const utf16 = Buffer.from('\ufeff"€é"\r\n', 'utf16le');
  writeFileSync(join(site.folder, 'wide.json'), utf16);
  writeFileSync(join(site.folder, 'old.json'), Buffer.from([0x22, 0x80, 0xe9, 0x22]));
  const outputs = await Promise.all([
    outlast('start', 'echo', '@wide.json', '--watch'),
    outlast('start', 'echo', '@old.json', '--charset', 'windows-1252', '--watch'),
    launch(['start', 'echo', '--watch'], utf16).ended,
  ]);
  expect(outputs.map(({ stdout }) => stdout)).toEqual(Array(3).fill('"€é"\n'));

  writeFileSync(join(site.folder, 'a b.txt'), 'hi');
  const id = (await outlast('start', 'shout', '{"times":2}', '--file', 'file=a b.txt')).stdout.trim();
  const { given, output } = JSON.parse((await outlast('result', id)).stdout);
  expect(given.name).toBe('a b.txt');
  expect((await outlast('download', id, output.id)).stdout).toBe('HIHI');
});

test.concurrent.each([
  [['start', 'ehco'], /no operation named "ehco".\n.*Did you mean "echo"\?/],
  [['start', 'echo', '{a:1}'], /The input is not valid JSON: at line 1, column 2/],
  [['start', 'echo', '@none.json'], /"none.json" cannot be read: there is no such file/],
  [['start', 'shout', '--file', 'a.txt'], /Write --file field=path/],
  [['start', 'sized', '"many"'], /expected number/],
  [['status', 'nope', '--json'], /^\{"error":\{"code":"run_not_found"/],
  [['list', '--url', 'localhost:9'], /http:\/\/localhost:9 cannot be reached.*\n.*outlast dev/],
])('%j is refused in plain words', async (args, words) => {
  const { code, stdout, stderr } = await outlast(...args);
  expect([code, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(words);
  expect(stderr).not.toMatch(/^\s+at /m);
});

test('every --help has an example', () => {
  const program = createProgram();
  for (const command of [program, ...program.commands]) {
    let help = '';
    command.configureOutput({ writeOut: (part) => (help += part) }).outputHelp();
    expect(help).toMatch(/Examples:\n.*outlast /);
  }
});
