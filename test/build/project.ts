import { symlinkSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { startProcess } from '../support/process.js';
import { writeProject } from '../loading/project.js';

export const CLI = resolve('dist/cli/main.js');

/** What a bundler would get wrong, added to a project with decorators, JSX, paths and `server-only`. */
const moreOf = (type: string) => ({
  'src/.env': 'GREETING=a-secret-of-the-app',
  'src/assets/note.txt': 'beside the source',
  'src/assets/data.json': '{ "answer": 42 }',
  'src/locales/fr.ts': `export const hello: string = 'bonjour';`,
  'src/activities/plugins.ts': 'export const loadPlugin = (path: string) => import(path);',
  'src/stale.ts': `export const from: string = 'TypeScript';`,
  'src/stale.js': `throw new Error('An old output of the compiler was loaded.');`,
  'src/legacy.cjs': `exports.folder = require('node:path').basename(__dirname);`,
  'packages/shared/package.json': '{ "name": "@shop/shared", "type": "module", "exports": "./index.ts" }',
  'packages/shared/index.ts': `export const double = (value: number): number => value * 2;`,
  'src/activities/files.ts': `import { readFileSync } from 'node:fs';
    import { step } from 'outlast/activities';
    import { double } from '@shop/shared';
    import data from '../assets/data.json';
    import { folder } from '../legacy.cjs';
    import { from } from '../stale.js';
    async function read(language: string) {
      const { hello } = await import(\`../locales/\${language}.js\`).then((module) => module.default ?? module);
      const note = ${type === 'module' ? `new URL('../assets/note.txt', import.meta.url)` : `__dirname + '/../assets/note.txt'`};
      return [readFileSync(note, 'utf8'), double(data.answer), hello, folder, from, process.env.GREETING];
    }
    export const here = step(read.bind(null));
    export const apart = step({ isolate: true, timeout: process.env.STEP_TIMEOUT ?? '1m' }, read);`,
  'src/workflows/files.ts': `import { operation } from 'outlast/workflows';
    import { double } from '@shop/shared';
    import { z } from 'zod';
    import { apart, here } from '../activities/files';
    interface OnlyAType {
      line: number;
    }
    export const files = operation({ name: 'files', signals: { go: z.any() }, onDeploy: 'stay' }, async (_, run) => {
      const stack = new Error('Line 9.').stack;
      await run.waitFor('go');
      return { stack, doubled: double(2), here: await here('fr'), apart: await apart('fr') };
    });`,
});

export function writeShop(folder: string, type: string) {
  writeProject(folder, type, { ...moreOf(type), 'node_modules/@shop/.keep': '' });
  symlinkSync('../../packages/shared', join(folder, 'node_modules/@shop/shared'));
  return folder;
}

/** Runs a command of the CLI to its end. */
export async function outlast(args: string[], { env = {}, cwd = undefined as string | undefined } = {}) {
  const command = startProcess([CLI, ...args], { env, cwd });
  const code = await command.exited;
  // Waiting for what never comes ends when the output does, which may be after the exit.
  await command.printed(/(?!)/).catch(() => {});
  return { code, output: command.output };
}
