import { describe, expect, test } from '@jest/globals';
import { toStandardJsonSchema } from '@valibot/to-json-schema';
import { type } from 'arktype';
import { contract, file } from 'outlast';
import * as v from 'valibot';
import { z } from 'zod';
import { z as z3 } from 'zod-3.24';
import { z as early } from 'zod-3.25/v4';
import * as mini from 'zod/mini';
import { validate } from '../../contract/schema/validate.js';
import { formValue } from '../../http/body/fields.js';
import { openApiOf } from '../../http/openapi/document.js';
import { jsonSchemaOf } from '../../http/schemas.js';
import { exampleOf } from '../../local/dev/example.js';
import { checkSchemas } from '../../worker/app/check-schemas.js';

describe.each([
  ['zod 4', (check) => z.string().refine(check, 'Taken')],
  ['zod 3', (check) => z3.string().refine(check, 'Taken')],
  ['zod/mini', (check) => mini.string().check(mini.refine(check, 'Taken'))],
  ['Valibot', (check) => v.pipeAsync(v.string(), v.checkAsync(check, 'Taken'))],
])('an async check in %s', (_, schemaWith) => {
  test('runs once', async () => {
    const seen: string[] = [];
    const schema = schemaWith(async (name) => seen.push(name) > 0 && name !== 'ada');
    expect(await validate(schema, 'ada')).toEqual({ issues: [{ path: '', message: 'Taken' }] });
    expect(await validate(schema, 'bob')).toEqual({ value: 'bob' });
    expect(seen).toEqual(['ada', 'bob']);
  });

  test('refuses the value if it throws', async () => {
    const schema = schemaWith(() => Promise.reject(new Error('The database is down')));
    expect(await validate(schema, 'ada')).toEqual({ issues: [{ path: '', message: 'The database is down' }] });
  });
});

test.each([[z3.array(z3.string())], [v.array(v.string())], [type('string[]')]])(
  'issues are capped: %#',
  async (schema) => {
    const { issues } = await validate(schema, Array(150).fill(1));
    expect(issues.map(({ path }) => path)).toEqual(Array.from({ length: 100 }, (_, index) => String(index)));
  },
);

test('a schema of a library that we do not know works, even if its converter throws', async () => {
  const fail = () => {
    throw new Error('Not today.');
  };
  const standard = { version: 1, vendor: 'mine', validate: (value) => ({ value }), jsonSchema: { input: fail } };
  const mine = contract({ name: 'mine', input: { '~standard': standard } });
  await checkSchemas(mine, 'a.ts');
  expect(await validate(mine.input, 0)).toEqual({ value: 0 });
  expect(await jsonSchemaOf(mine.input, 'input')).toEqual({ $comment: 'This schema has no JSON Schema: Not today.' });
});

test.each([[z3.object({ doc: file() })], [v.object({ doc: file() })]])(
  'file() in another library is explained: %#',
  async (schema) => {
    const { issues } = await validate(schema, { doc: {} });
    expect(issues).toEqual([{ path: '', message: expect.stringMatching(/another library.*isFileRef/) }]);
  },
);

test('text that becomes a Date is an input that JSON can express', async () => {
  const signals = {
    valibot: toStandardJsonSchema(v.pipe(v.string(), v.toDate(), v.date())),
    arktype: type('string.date.parse'),
    early: early.coerce.date(),
  };
  await expect(checkSchemas(contract({ name: 'a', signals }), 'a.ts')).resolves.toBeUndefined();
});

test.each([
  [toStandardJsonSchema(v.object({ at: v.date() })), { type: 'string', format: 'date-time' }],
  [type({ at: 'Date' }), { type: 'string', format: 'date-time' }],
  [z.object({ at: mini.date() }), { type: 'string', format: 'date-time' }],
  [toStandardJsonSchema(v.object({ at: v.pipe(v.string(), v.transform(Number)) })), {}],
])('a result is described as JSON carries it: %#', async (schema, at) => {
  expect((await jsonSchemaOf(schema, 'output')).properties).toEqual({ at });
});

test('file() is a file inside a schema from another copy of zod 4', async () => {
  const schema = early.object({ doc: file() });
  expect((await jsonSchemaOf(schema, 'input')).properties.doc.format).toBe('file');
  expect((await validate(schema, { doc: 'a.txt' })).issues).toEqual([
    { path: 'doc', message: expect.stringMatching(/^Expected a file/) },
  ]);
});

test.each([
  [toStandardJsonSchema(v.object({ a: v.union([v.literal(1), v.literal(2)]) })), '2', 2],
  [toStandardJsonSchema(v.object({ a: v.nullable(v.number()) })), 'null', null],
  [type({ a: 'true' }), 'on', true],
  [type({ a: '1 | 2 | null' }), 'null', null],
  [type({ a: 'string.numeric.parse' }), '2', '2'],
])("a form's text is converted as the schema asks: %#", async (schema, text, a) => {
  expect(formValue([['a', text]], await jsonSchemaOf(schema, 'input'), 128)).toEqual({ a });
});

test.each([
  [z.string(), true],
  [z.string().optional(), false],
  [z.string().default(''), false],
  [z3.string(), true],
  [z3.string().optional(), false],
  [v.optional(v.string()), false],
  [type('string'), true],
])('OpenAPI requires a body if the schema does: %#', async (input, required) => {
  const { paths } = await openApiOf([contract({ name: 'a', input })], { base: '/', needsKey: false, admin: false });
  expect(paths['/operations/a'].post.requestBody.required).toBe(required);
});

test('dev suggests a start from any schema that has JSON Schema', async () => {
  const operations = [
    { name: 'plain', input: z3.object({ n: z3.number() }) },
    { name: 'described', input: type({ n: 'number > 5' }) },
  ];
  expect(await exampleOf(operations)).toEqual({ operation: 'described', input: { n: 6 } });
});
