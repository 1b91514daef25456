import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { openSite, type Site } from '../support/site.js';
import { writeApp } from '../support/write-app.js';

let site: Site;
beforeAll(async () => void (site = await openSite()));
afterAll(() => site.close());

const resultOf = async (name, input?) => site.client.result((await site.client.start(contract({ name }), input)).id);

describe('an app', () => {
  test('may mix TypeScript and JavaScript, ESM and CommonJS, subfolders and tsconfig paths', async () => {
    const app = writeApp(join(site.folder, 'mixed'), {
      'package.json': '{}',
      'tsconfig.json': '{ /* as people write it */ "compilerOptions": { "paths": { "@/*": ["./*"] } }, }',
      'lib/words.ts': 'export const suffix: string = "!";',
      'activities/deep/down/shout.ts': `
        import { step } from 'outlast/activities';
        import { suffix } from '@/lib/words';
        export interface Unused {}
        export const shout = step(async (text: string) => text.toUpperCase() + suffix);`,
      'activities/index.ts': `export * from './deep/down/shout';`,
      'activities/twice.js': `
        const { step, task } = require('outlast/activities');
        const { OutlastError } = require('outlast');
        module.exports = {
          twice: step(async (text) => text + text),
          refuse: task({ name: 'refuse' }, () => { throw new OutlastError('mine', 'No.', { retry: false }); }),
        };`,
      'activities/reverse.mts': `
        import { step } from 'outlast/activities';
        import { suffix } from '@/lib/words.js';
        export default step({ name: 'reverse', isolate: true }, (text: string) => [...text].reverse().join('') + suffix);`,
      'activities/shout.test.ts': 'throw new Error("Tests are not loaded.");',
      'workflows/typed.ts': `
        import { operation } from 'outlast/workflows';
        import { shout, Unused } from '@/activities';
        import { suffix } from '@/lib/words';
        import { z } from 'zod';
        const word = z.string();
        export const typed = operation(
          { name: 'typed', input: word.max(Number(process.env.LONGEST ?? 9)), signals: { go: z.void() } },
          async (text, _run): Promise<Unused> => word.parse(await shout(text)) + suffix,
        );`,
      'workflows/old/plain.cjs': `
        const { operation } = require('outlast/workflows');
        const { twice } = require('../../activities/twice');
        module.exports = { plain: operation({ name: 'plain' }, (text) => twice(text)) };`,
      'workflows/modern.mjs': `
        import { operation } from 'outlast/workflows';
        import reverse from '../activities/reverse.mjs';
        import steps from '../activities/twice.js';
        export default operation({ name: 'modern' }, async (text) => steps.twice(await reverse(text)));`,
    });
    const worker = await site.startWorker({ app });
    expect(await Promise.all(['typed', 'plain', 'modern'].map((name) => resultOf(name, 'ab')))).toEqual([
      'AB!!',
      'abab',
      'ba!ba!',
    ]);
    await expect(resultOf('refuse')).rejects.toMatchObject({ code: 'mine' });

    // The bundle is cached by now, and must not outlive a change to a file that it holds.
    await worker.kill();
    writeApp(app, { 'package.json': '{}', 'lib/words.ts': 'export const suffix: string = "?";' });
    await site.startWorker({ app });
    expect(await resultOf('typed', 'ab')).toBe('AB??');
  });
});

const STEPS = `import { step, task } from 'outlast/activities';\n`;
const OPERATIONS = `import { operation } from 'outlast/workflows';\n`;
const A_TASK = `${STEPS}export const job = task({ name: 'job' }, () => {});\n`;

const scheduled = (schedule) => ({
  'activities/a.ts': `${STEPS}import { z } from 'zod';
    export const a = task({ name: 'a', input: z.string().optional(), schedule: ${schedule} }, () => {});`,
});

const mistakes = {
  'two steps of one name': [
    {
      'activities/mail.ts': `${A_TASK}export const send = step(() => {});`,
      'activities/sms.ts': `${STEPS}export const send = step(() => {});`,
    },
    /^activities\/mail.ts and activities\/sms.ts both export a step named "send".*name: 'send2'/,
  ],
  'two operations of one name': [
    {
      'activities/a.ts': A_TASK,
      'workflows/b.ts': `${OPERATIONS}export const b = operation({ name: 'job' }, () => {});`,
    },
    /^activities\/a.ts and workflows\/b.ts both export an operation named "job"/,
  ],
  'node:fs in a workflow': [
    {
      'lib/read.ts': `export { readFileSync } from 'node:fs';`,
      'workflows/a.ts': `${OPERATIONS}import { readFileSync } from '../lib/read.js';
        export const a = operation({ name: 'a' }, () => readFileSync('a'));`,
    },
    /^lib\/read.ts imports "node:fs".*Move the code that needs it into a step/,
  ],
  'process.env at the top of a workflow': [
    {
      'workflows/a.ts': `${OPERATIONS}export const a = operation({ name: 'a', description: process.env.A }, () => {});`,
    },
    /^workflows\/a.ts, or a file that it imports, uses "process" as it loads.*globalThis.process/,
  ],
  'an import that is no step': [
    {
      'activities/a.ts': `${A_TASK}export const price = () => 5;`,
      'workflows/a.ts': `${OPERATIONS}import { price } from '../activities/a.js';
        export const a = operation({ name: 'a' }, () => price());`,
    },
    /^workflows\/a.ts imports "price" from activities\/a.ts, and it is not a step.*Wrap it in step/,
  ],
  'a require that is no step': [
    {
      'activities/a.cjs': `exports.price = () => 5;`,
      'workflows/a.cjs': `const { price } = require('../activities/a.cjs');
        exports.a = require('outlast/workflows').operation({ name: 'a' }, () => price());`,
    },
    /^workflows\/a.cjs imports "price" from activities\/a.cjs/,
  ],
  'a mistyped option': [
    { 'activities/a.ts': `${A_TASK}\nexport const b = step({ retries: 3 }, () => {});` },
    /^activities\/a.ts:4: The option "retries" of step\(\) does not exist.*Use one of: name, retry,/,
  ],
  'a bad duration': [
    { 'workflows/a.ts': `${OPERATIONS}export const a = operation({ name: 'a', deadline: '30' }, () => {});` },
    /^workflows\/a.ts:2: The option "deadline" of the operation "a" is "30".*'30s'/,
  ],
  'options that contradict each other': [
    { 'activities/a.ts': `${STEPS}export const b = step({ local: true, retry: false }, () => {});` },
    /^activities\/a.ts:2: A step cannot have both "local" and "retry: false"/,
  ],
  'an input that JSON cannot express': [
    {
      'activities/a.ts': `${STEPS}import { z } from 'zod';
        export const ok = task({ name: 'a', input: z.object({ on: z.coerce.date(), n: z.string().transform(BigInt) }) }, () => {});
        export const wrong = task({ name: 'b', input: z.object({ on: z.array(z.date()) }) }, () => {});`,
    },
    /^activities\/a.ts: The input of "b" takes a z.date\(\).*z.iso.datetime/,
  ],
  'flow options that contradict each other': [
    {
      'activities/a.ts': `${STEPS}export const a = task({ name: 'a', singleton: { mode: 'join' }, debounce: { quiet: 5 } }, () => {});`,
    },
    /^activities\/a.ts:2: In the task "a", "singleton" and "debounce" both.*Keep one/,
  ],
  'a bad rate': [
    { 'activities/a.ts': `${STEPS}export const a = step({ rateLimit: '3 a second' }, () => {});` },
    /^activities\/a.ts:2: The option "rateLimit" of step\(\) is "3 a second".*'3\/s'/,
  ],
  'one rate limit with two rates': [
    {
      'activities/a.ts': `${A_TASK}export const a = step({ rateLimit: { rate: '3/s', key: 'k' } }, () => {});
        export const b = step({ rateLimit: { rate: '4/s', key: 'k' } }, () => {});`,
    },
    /^"a" in activities\/a.ts and "b" in .* share the rate limit "k".*same rate/,
  ],
  'a bad cron text': [
    scheduled(`{ cron: '61 * * * *' }`),
    /^activities\/a.ts: .*"61 \* \* \* \*": .*minute.*Give minute, hour/,
  ],
  'a cron text with seconds': [scheduled(`{ cron: '0 0 3 * * *' }`), /it has 6 fields, not 5/],
  'a cron text for no day': [scheduled(`{ cron: '0 0 30 feb *' }`), /that day never comes/],
  'a bad time zone': [
    scheduled(`{ cron: '@daily', timezone: 'Mars/Olympus' }`),
    /time zone "Mars\/Olympus".*Europe\/Paris/,
  ],
  'a schedule whose input does not fit': [
    scheduled(`{ every: '1h', input: 5 }`),
    /would fail at every tick.*expected string/,
  ],
  'a syntax error': [{ 'activities/a.ts': `${A_TASK}const = 1;` }, /^activities\/a.ts:3: Expected identifier/],
  'a missing package': [
    { 'activities/a.ts': `import 'left-pad';` },
    /^activities\/a.ts: .*'left-pad'.*install the package/,
  ],
  'a step among the workflows': [{ 'workflows/a.ts': A_TASK }, /^workflows\/a.ts exports the task "job".*activities\//],
  'a mistake in an app under src/': [
    { 'src/workflows/a.ts': A_TASK },
    /^workflows\/a.ts exports the task "job".*activities\//,
  ],
  'a resource in an operation': [
    {
      'activities/a.ts': `${A_TASK}import { resource } from 'outlast/activities'; export const db = resource(() => 1);`,
      'workflows/a.ts': `${OPERATIONS}import { db } from '../activities/a.js';
        export const a = operation({ name: 'a' }, () => db());`,
    },
    /^workflows\/a.ts imports "db" from activities\/a.ts.*A resource\(\) can be used only inside a step/,
  ],
  'an empty folder': [{}, /has no task or operation/],
};

describe('a mistake in an app names the file and the fix:', () => {
  let errors;
  beforeAll(async () => {
    const apps = Object.values(mistakes).map(([files], index) => writeApp(join(site.folder, `app${index}`), files));
    const [, json] = await site.startProcess(['test/support/mistakes-main.js', ...apps]).printed(/errors (.*)\n/);
    errors = JSON.parse(json);
  });

  test.each(Object.keys(mistakes).map((name, index) => [name, index]))('%s', (name, index) => {
    expect(`${errors[index]?.message} ${errors[index]?.fix}`).toMatch(mistakes[name][1]);
  });
});
