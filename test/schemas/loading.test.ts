import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { startProcess } from '../support/process.js';
import { writeApp } from '../support/write-app.js';

const IMPORTS = `import { toStandardJsonSchema } from '@valibot/to-json-schema'; import { type } from 'arktype'; import * as v from 'valibot';
import { z } from 'zod'; import { z as z3 } from 'zod-3.24'; import { z as z325 } from 'zod-3.25'; import { file, isFileRef } from 'outlast';
import { operation } from 'outlast/workflows';
`;
const withOptions = (options: string, fn = '() => {}') =>
  `export const a = operation({ name: 'a', ${options} }, ${fn});`;

/** The rest of workflows/a.ts, and either the libraries in its bundle or its mistake. */
const apps = {
  'schemas that are written into a contract stay out of the bundle': [
    withOptions(`
      input: type({ doc: type('object').narrow(isFileRef) }),
      output: toStandardJsonSchema(v.string()),
      signals: { old: z3.string(), newer: z325.string(), newest: z.object({ doc: file() }) }`),
    [],
  ],
  'a library that the function uses is in the bundle, but ArkType never is': [
    `const Input = type('string');${withOptions('input: Input', `(text) => z3.string().parse(v.parse(v.string(), text))`)}`,
    ['zod', 'valibot'],
  ],
  'ArkType cannot validate as a file loads': [
    `const isOn = type('true').allows(true);${withOptions('', '() => isOn')}`,
    /^workflows\/a.ts, or a file that it imports: An ArkType schema was used.*in a step/,
  ],
  'an object is no schema': [
    withOptions(`input: { type: 'object' }`),
    /^workflows\/a.ts:4: The option "input" of the operation "a" is an object, not a schema. Give a Standard Schema/,
  ],
  'fields need an object schema around them': [
    withOptions(`signals: { go: { by: v.string() } }`),
    /^workflows\/a.ts:4: The option "signals.go" .* Wrap the fields in an object schema/,
  ],
  'a builder must be called': [withOptions('output: z.string'), /"output" .* is a function, not a schema/],
  'a Valibot input cannot want a Date': [
    withOptions('input: toStandardJsonSchema(v.object({ on: v.date() }))'),
    /^workflows\/a.ts: The input of "a" takes a date, which JSON cannot express. Use a string/,
  ],
  'an ArkType signal cannot want a Map': [
    withOptions(`signals: { go: type('Map') }`),
    /signal "go" of "a" takes a map/,
  ],
  "a schedule's input must fit": [
    withOptions(`input: type({ n: 'number' }), schedule: { every: '1h', input: { n: '1' } }`),
    /would fail at every tick.* n: must be a number/,
  ],
};

const folder = mkdtempSync(join(tmpdir(), 'outlast-test-'));
let results;

beforeAll(async () => {
  const folders = Object.values(apps).map(([source], index) => {
    const app = writeApp(join(folder, `app${index}`), { 'workflows/a.ts': IMPORTS + source });
    for (const name of ['arktype', 'valibot', '@valibot', 'zod-3.24', 'zod-3.25']) {
      symlinkSync(resolve('node_modules', name), join(app, 'node_modules', name));
    }
    return app;
  });
  const [, json] = await startProcess(['test/schemas/bundle-main.js', ...folders]).printed(/results (.*)\n/);
  results = JSON.parse(json);
});
afterAll(() => rmSync(folder, { recursive: true }));

test.each(Object.keys(apps).map((name, index) => [name, index]))('%s', (name, index) => {
  const [, expected] = apps[name];
  expect(results[index]).toEqual(expected instanceof RegExp ? expect.stringMatching(expected) : expected);
});
