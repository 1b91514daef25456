import { chmodSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, test } from '@jest/globals';
import { type SourceWatcher, watchSources } from '../../local/dev/watch/sources.js';
import { until } from '../support/until.js';
import { makeApp } from './fixtures.js';

let watcher: SourceWatcher;
afterEach(() => watcher.close());

/** A workspace whose app has loaded these files. */
function watched(...imports: string[]) {
  const { folder, write } = makeApp({
    'tsconfig.base.json': '{}',
    'web/package.json': '{}',
    'web/tsconfig.json': '\ufeff{ // A note\r\n "extends": "../tsconfig.base", }',
    'web/src/activities/a.ts': '',
    'web/src/app/page.tsx': '',
    'web/spare/b.ts': '',
    'shared/package.json': '{}',
    ...Object.fromEntries(imports.map((file) => [file, ''])),
  });
  const at = (path: string) => join(folder, path);
  const changes: string[] = [];
  const onChange = (path: string) => changes.push(path);
  watcher = watchSources({ app: at('web/src'), envFiles: () => [at('web/.env.local')], ignore: [], onChange });
  const load = (...files: string[]) => {
    watcher.loading();
    files.map(at).forEach(watcher.imported);
    watcher.loaded();
  };
  /** Returns the first change that is reported after `act`. */
  const after = (act: () => unknown) => (act(), until(() => changes.shift()));
  const settled = () => after(() => write('web/src/activities/a.ts', `${Math.random()}`));
  load(...imports);
  return { at, write, load, after, settled };
}

test('the files of the app and its settings count, as they come, change and go', async () => {
  const { at, write, after } = watched();
  expect(await after(() => write('web/src/activities/new.ts', ''))).toBe('activities/new.ts');
  expect(await after(() => rmSync(at('web/src/activities/new.ts')))).toBe('activities/new.ts');
  expect(await after(() => renameSync(at('web/spare'), at('web/src/workflows')))).toBe('workflows/b.ts');
  expect(await after(() => write('web/.env.local', 'A=1'))).toBe('../.env.local');
  expect(await after(() => chmodSync(at('web/.env.local'), 0o600))).toBe('../.env.local');
  expect(await after(() => write('tsconfig.base.json', '{ }'))).toBe('../../tsconfig.base.json');
});

test('an import counts however an editor saves it, until it is imported no more', async () => {
  const { at, write, load, after, settled } = watched('shared/db.ts');
  const replace = () => (
    write('shared/db.ts~', `${Math.random()}`),
    renameSync(at('shared/db.ts~'), at('shared/db.ts'))
  );
  await settled();
  for (const save of [replace, replace, () => rmSync(at('shared/db.ts')), replace]) {
    expect(await after(save)).toBe('../../shared/db.ts');
  }
  load();
  await settled();
  for (const other of ['shared/db.ts', 'web/src/app/page.tsx', 'web/src/activities/a.test.ts', 'web/.next/a.js']) {
    write(other, 'changed');
  }
  // Anything else that counted would be reported before or after this one.
  expect(await after(() => write('web/.env.local', ''))).toBe('../.env.local');
  expect(await settled()).toBe('activities/a.ts');
});

test('after an import was not found, a new file counts, and an edit of another does not', async () => {
  const { write, after, settled } = watched();
  await settled();
  watcher.loading();
  watcher.failed(new Error("activities/a.ts: Cannot find package '@/lib' imported from a.ts"));
  write('web/src/app/page.tsx', 'changed');
  expect(await after(() => write('web/src/lib/mail/index.ts', ''))).toBe('lib/mail/index.ts');
});
