import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { appFolder } from '../../cli/app-folder.js';
import { devEnvironment } from '../../cli/env/dev-environment.js';
import { createProgram } from '../../dist/cli/program.js';
import { makeApp, outlast } from './fixtures.js';

const NEXT = { 'package.json': '{"dependencies":{"next":"16"}}' };
const IN_SRC = { 'src/activities/a.ts': '' };
const AT_ROOT = { 'activities/a.ts': '' };

function read(files: Record<string, string>, { real = {}, named = [] as string[], app = '.' } = {}) {
  const { folder } = makeApp(files);
  const paths = named.map((name) => join(folder, name));
  const { env, notes } = devEnvironment(appFolder(join(folder, app)), paths, real);
  return { env, notes: notes.join('\n').replaceAll(`${folder}/`, '') };
}

describe("dev's variables", () => {
  const strongestFirst = ['b', 'a', 'src/.env', '.env.development.local', '.env.local', '.env.development', '.env'];
  const layers = Object.fromEntries(
    strongestFirst.map((file, index) => [
      file,
      ['REAL', ...strongestFirst.slice(0, index + 1).map((_, each) => `V${each}`)]
        .map((name) => `${name}=${file}`)
        .join('\n'),
    ]),
  );

  test.each(['.', 'src'])('come from the shell, --dotenv, the app and the project, for the app %j', (app) => {
    const files = { ...IN_SRC, ...layers, '.env.production': 'OTHER=1' };
    const { env, notes } = read(files, { app, named: ['a', 'b'], real: { REAL: 'shell' } });
    expect(env).toEqual({ REAL: 'shell', ...Object.fromEntries(strongestFirst.map((file, at) => [`V${at}`, file])) });
    expect(notes).toContain(`Read variables from ${strongestFirst.join(', ')}.`);
  });

  test('come from the nearest package, for an app in any other folder', () => {
    const files = { 'web/package.json': '{}', 'web/lib/jobs/activities/a.ts': '', 'web/.env': 'A=web', '.env': 'B=1' };
    expect(read(files, { app: 'web/lib/jobs' }).env).toEqual({ A: 'web' });
  });

  test("at the project's root, .env wins over .env.local, with a warning that shows no value", () => {
    const files = { ...AT_ROOT, '.env': 'DB=secret1\nSAME=1', '.env.local': 'DB=secret2\nSAME=1\nMORE=1' };
    const { env, notes } = read(files);
    expect(env).toEqual({ DB: 'secret1', SAME: '1', MORE: '1' });
    expect(notes).toMatch(/warning: Steps get DB as written in .env,.*\n +fix: /);
    expect(notes).not.toContain('secret');
    expect(read(files, { named: ['.env.local'] })).toEqual({
      env: { DB: 'secret2', SAME: '1', MORE: '1' },
      notes: 'Read variables from .env.local, .env.',
    });
  });

  test('are expanded in a Next.js project, as Next.js does', () => {
    const { env, notes } = read(
      {
        ...NEXT,
        ...IN_SRC,
        '.env.local': "HOST=local\nEARLY=$LATE/$WEAK\nLATE=l\nPRICE=\\$5\nQUOTED='$ME'",
        '.env': 'HOST=db\nWEAK=w\nURL=pg://${ME}@$HOST:${PORT:-5432}',
      },
      { real: { ME: 'ada' } },
    );
    expect(env).toMatchObject({ URL: 'pg://ada@local:5432', EARLY: 'l/', PRICE: '$5', QUOTED: 'ada' });
    expect(notes).not.toContain('warning');
    expect(() => read({ ...NEXT, ...IN_SRC, '.env': 'A=$B\nB=x$A' })).toThrow(/A in .*\.env refers to itself/);
  });

  test("stay as written in the app's own .env and outside Next.js, with a warning where that may surprise", () => {
    const text = 'PASSWORD=pa$word\nHOST=db\nURL=pg://$HOST';
    const written = { PASSWORD: 'pa$word', HOST: 'db', URL: 'pg://$HOST' };
    expect(read({ ...IN_SRC, '.env': text })).toEqual({ env: written, notes: expect.stringContaining('get URL as') });
    expect(read({ ...NEXT, ...AT_ROOT, '.env': text })).toEqual({
      env: written,
      notes: expect.stringContaining('get PASSWORD, URL as'),
    });
  });
});

test('every command takes --dotenv', () => {
  for (const command of createProgram().commands) expect(command.helpInformation()).toContain('--dotenv <file>');
});

test("--dotenv wins over the app's .env, and loses to the shell", async () => {
  const { folder } = makeApp({
    'src/activities/a.ts': 'const { A, B, C } = process.env; throw new Error([A, B, C].join());',
    'src/.env': 'A=app\nB=app\nC=app',
    '.env.local': 'A=local',
    named: 'B=named\nC=named',
  });
  await outlast(['serve', folder, '--port=0', '--dotenv', join(folder, 'named')], { C: 'shell' }).printed(
    /app,named,shell/,
  );
});

test('an env file that cannot be read is named once, with a fix', async () => {
  const { folder } = makeApp(IN_SRC);
  symlinkSync('.env.local', join(folder, '.env.local'));
  for (const [args, message] of [
    [['dev', folder, '--port=0', '--temporal-port=0', '--ui-port=0'], '.env.local cannot be read'],
    [['check', folder, '--dotenv', join(folder, 'absent')], 'absent, but there is no such file'],
  ] as const) {
    const started = outlast([...args]);
    expect(await started.exited).toBe(1);
    await started.printed(new RegExp(`^error: .*${message}.*\n +fix: .*\n$`));
  }
});
