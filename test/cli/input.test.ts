import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { file } from 'outlast';
import { z } from 'zod';
import { withEnvFile } from '../../cli/env/env-file.js';
import { exampleOf } from '../../local/dev/example.js';
import { makeApp, outlast, tempFolder } from './fixtures.js';

async function failure(args: string[], env = {}) {
  const started = outlast(args, env);
  expect(await started.exited).toBe(1);
  await started.printed(/error: .*\n/);
  expect(started.output).not.toMatch(/^\s+at |[^\P{Cc}\n]/mu);
  return started.output;
}

test.each([[], ['dev'], ['worker'], ['serve']].map((args) => [args]))('%j --help has an example', async (args) => {
  const help = outlast([...args, '--help']);
  await help.printed(/Examples:\n +outlast /);
  expect(await help.exited).toBe(0);
});

test.each([
  ['dev --port 70000', /--port cannot be "70000".\n +fix: Give it a whole number/],
  ['dev --temporal-port 1e3', /--temporal-port cannot be "1e3"/],
  ['dev --data=', /--data cannot be ""/],
  ['worker --concurrency 0', /--concurrency cannot be "0"/],
  ['worker --drain 30', /--drain cannot be "30".\n +fix: Give it a duration with its unit/],
  ['worker --\x1b[31m', /unknown option '--\\u001b\[31m'/],
  ['worker /no/such\x1b[31m', /\/no\/such\\u001b\[31m does not exist/],
  ['dev package.json', /package.json is not a folder/],
  ['serve --host 0.0.0.0', /--host "0.0.0.0" would let anyone.*\n +fix: Set OUTLAST_API_KEY/],
])('%j is refused', async (line, message) => {
  expect(await failure(line.split(' '), { OUTLAST_API_KEY: '' })).toMatch(message);
});

test('a port in use is named with its flag', async () => {
  const server = createServer().listen(0, '127.0.0.1').unref();
  await once(server, 'listening');
  const { port } = server.address() as { port: number };
  for (const flag of ['--port', '--temporal-port', '--ui-port']) {
    const args = ['dev', '--port=0', '--temporal-port=0', '--ui-port=0', `--data=${tempFolder()}`, `${flag}=${port}`];
    expect(await failure(args)).toMatch(new RegExp(`Port ${port}, .* is in use.\n.* with ${flag}`));
  }
  expect(await failure(['worker', `--metrics-port=${port}`])).toContain('another port with --metrics-port');
  server.close();
});

test('a data folder that cannot be made ends dev', async () => {
  const { folder } = makeApp({ taken: '' });
  const args = ['dev', folder, '--port=0', '--temporal-port=0', '--ui-port=0', `--data=${join(folder, 'taken')}`];
  expect(await failure(args)).toContain('Cannot use the data folder');
});

describe('.env', () => {
  const text = '# A note\r\nexport A="é #1"\r\n  \r\nB=\r\nC=\'x y\' # why\r\nREAL=file\r\n';
  const read = (content: string | Buffer) => withEnvFile(makeApp({ '.env': content }).folder, { REAL: 'shell' });

  test.each([
    ['UTF-8', text],
    ['UTF-8 with a BOM', `\ufeff${text}`],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16LE with no BOM', Buffer.from(text, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
  ])('is read as %s, under the real variables', (_name, content) => {
    expect(read(content)).toEqual({ A: 'é #1', B: '', C: 'x y', REAL: 'shell' });
  });

  test('in a code page is refused, unless only a comment shows it', () => {
    expect(() => read(Buffer.from(text, 'latin1'))).toThrow('.env:2 is neither UTF-8 nor UTF-16');
    expect(read(Buffer.from('# é\nA=1', 'latin1')).A).toBe('1');
  });
});

describe('the input of the curl line', () => {
  test.each([
    [undefined, undefined],
    [z.object({ n: z.number().meta({ examples: [7] }), skipped: z.string().optional() }), { n: 7 }],
    [z.object({ a: z.int().min(10), b: z.number().lt(0), c: z.number().gt(0).lt(1) }), { a: 10, b: -1, c: 0.5 }],
    [
      z.object({ to: z.email(), tags: z.array(z.enum(['x', 'y'])).min(2) }),
      { to: 'ada@example.com', tags: ['x', 'x'] },
    ],
    [z.union([z.string().min(6), z.null()]), 'texttt'],
    [z.string().default('hi'), 'hi'],
  ])('comes from the schema (%#)', async (input, expected) => {
    expect(await exampleOf([{ name: 'a', input }])).toEqual({ operation: 'a', input: expected });
  });

  test('is never one that would be refused', async () => {
    const unfit = [z.object({ file: file() }), z.string().regex(/^\d+$/)].map((input) => ({ name: 'unfit', input }));
    expect(await exampleOf(unfit)).toBeUndefined();
    expect(await exampleOf([...unfit, { name: 'fit', input: z.boolean() }])).toEqual({ operation: 'fit', input: true });
  });
});
