import { specTypeSchemas } from '@modelcontextprotocol/server';
import { describe, expect, test } from '@jest/globals';
import { Ajv2020 } from 'ajv/dist/2020.js';
import fc from 'fast-check';
import { contract } from 'outlast';
import { createMcpHandler } from 'outlast/mcp';
import { z } from 'zod';
import { jsonSchemaOf } from '../../http/schemas.js';
import { argumentsSchemaOf } from '../../mcp/arguments.js';
import { formOf } from '../../mcp/form.js';
import { nextProgress } from '../../mcp/progress.js';
import { outlast } from '../cli/fixtures.js';
import { startProcess } from '../support/process.js';

describe("a tool's arguments", () => {
  const tree = z.array(z.union([z.number(), z.lazy(() => tree)]));
  const point = z.object({ x: z.number() }).meta({ id: 'point' });
  const either = z.union([z.object({ a: z.number() }), z.object({ b: z.number() })]);

  test.each([
    ['an object', z.object({ x: z.number() }), { x: 1 }, { input: { x: 1 } }],
    ['a named object', point, { x: 1 }, { input: { x: 1 } }],
    ['a list of named objects', z.array(point), { input: [{ x: 1 }] }, { input: [{ x: 'one' }] }],
    ['a recursive list', tree, { input: [1, [2, [3]]] }, { input: [{ input: [1] }] }],
    ['a union of objects', either, { input: { b: 1 } }, {}],
    ['a value with a default', z.number().default(1), {}, { input: 'one' }],
    ['no schema', undefined, {}, { other: 1 }],
  ])('for %s', async (_, schema, valid, invalid) => {
    const listed = argumentsSchemaOf(await jsonSchemaOf(schema, 'input'));
    const fits = new Ajv2020({ strict: false }).compile(JSON.parse(JSON.stringify(listed)));
    expect([listed.type, fits(valid), fits(invalid)]).toEqual(['object', true, false]);
  });
});

describe("a question's form", () => {
  const flat = z.object({ at: z.iso.date(), id: z.uuid(), size: z.enum(['s', 'm']), count: z.int().min(1) });
  const filled = { at: '2030-01-02', id: crypto.randomUUID(), size: 'm', count: 2 };
  const nested = z.object({ text: z.string(), lines: z.array(z.number()), more: z.object({}).optional() });

  test.each([
    ['flat fields', flat, filled, filled],
    ['nested fields', nested, { text: '[1]', lines: '[1]', more: '' }, { text: '[1]', lines: [1] }],
    ['a boolean', z.boolean(), { input: false }, false],
    ['a string', z.string(), { input: '12' }, '12'],
    ['a string or null', z.string().nullable(), { input: 'some words' }, 'some words'],
    ['a record', z.record(z.string(), z.number()), { input: '{"a":1}' }, { a: 1 }],
    ['no payload', z.undefined(), {}, undefined],
  ])('for %s is one that MCP allows, and yields the payload', async (_, schema, content, payload) => {
    const { requestedSchema, payloadOf } = formOf(await jsonSchemaOf(schema, 'input'), 10);
    const checked = await specTypeSchemas.ElicitRequestFormParams['~standard'].validate({
      message: '',
      requestedSchema,
    });
    expect(checked.issues).toBeUndefined();
    expect(Object.keys(requestedSchema.properties)).toEqual(expect.arrayContaining(Object.keys(content)));
    expect(schema.parse(payloadOf(content))).toEqual(payload);
  });
});

test('progress increases with every notification, whatever the run reports', () => {
  const count = fc.oneof(fc.nat(5), fc.double({ min: -1e18, max: 1e18, noNaN: true }));
  const report = fc.record({ done: count, total: count, message: fc.string() }, { requiredKeys: [] });
  const increases = (reports) => {
    let last;
    for (const progress of reports) {
      const next = nextProgress(last, { status: 'running', progress });
      if (next && last) expect(next.progress).toBeGreaterThan(last.progress);
      last = next ?? last;
      expect(last.message).toContain(progress.message ?? '');
    }
  };
  fc.assert(fc.property(fc.array(report), increases), { seed: 1 });
});

test('wrong options are rejected at once', () => {
  const signals = { approve: z.boolean() };
  const thrown = (mcp) => {
    try {
      contract({ name: 'refund', signals, mcp });
    } catch (error) {
      return `${error.message} ${error.fix}`;
    }
  };
  expect(thrown({ signals: ['approve'] })).toBeUndefined();
  expect(thrown({ signals: ['aprove'] })).toMatch(
    /lists "aprove", which is not one of its signals. Use one of: approve/,
  );
  expect(thrown({ signals: 'approve' })).toMatch(/"mcp.signals".*Give an array/);
  expect(thrown(true)).toMatch(/"mcp".*Give an object/);
  expect(() => createMcpHandler({ operations: [], public: true, wait: '2m' })).toThrow(/too long/);
  expect(() => createMcpHandler({ operations: [] })).toThrow(/who may call it/);
});

describe('without the SDK', () => {
  const asUrl = (code: string) => `data:text/javascript,${encodeURIComponent(code)}`;
  const hide = `export const resolve = (name, context, next) => next(name.replace(/^@modelcontextprotocol\\/server/, '$&-absent'), context);`;
  const env = {
    NODE_OPTIONS: `--import=${asUrl(`import { register } from "node:module"; register("${asUrl(hide)}");`)}`,
  };
  const FIX = 'Run: npm install @modelcontextprotocol/server';

  test.concurrent('dev --mcp says what to install', async () => {
    const started = outlast(['dev', 'test/apps/mcp', '--mcp'], env);
    await started.printed(new RegExp(FIX));
    expect(await started.exited).not.toBe(0);
  });

  test.concurrent("serve's code and the entry point load, and a handler logs what to install", async () => {
    const script = `
      await import('./dist/serve/api.js');
      const { createMcpHandler } = await import('outlast/mcp');
      createMcpHandler({ operations: [], public: true, client: new Promise(() => {}) });`;
    const started = startProcess(['--input-type=module', '-e', script], { env });
    await started.printed(new RegExp(FIX));
    expect(await started.exited).toBe(0);
  });
});
