import { execFileSync } from 'node:child_process';
import { builtinModules } from 'node:module';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { contract } from 'outlast';
import { toOperationError } from '../../dist/workflows/run/sandbox-errors.js';
import { openSite, type Site } from '../support/site.js';

let site: Site;
beforeAll(async () => {
  site = await openSite({ app: 'test/problems/app' });
  await site.startWorker();
});
afterAll(() => site.close());

const ended = async (name, input?) => site.ended((await site.client.start(contract({ name }), input)).id);

test.each(['fetch', 'process', 'crypto', 'Buffer', 'setInterval', 'Headers', 'performance', 'localStorage'])(
  'an operation that uses %s fails with the advice to move it to a step',
  async (name) => {
    expect((await ended('uses-global', name)).error).toMatchObject({
      code: 'operation_failed',
      fix: expect.stringMatching(new RegExp(`no "${name}".*to a step`)),
    });
  },
);

test('every global of Node that the sandbox lacks gets that advice', async () => {
  const ofNode = JSON.parse(execFileSync(process.execPath, ['-p', 'JSON.stringify(Reflect.ownKeys(globalThis))']));
  const { result } = await ended(
    'lacking',
    ofNode.filter((name) => name && !builtinModules.includes(name)),
  );
  expect(result).toContain('fetch');
  expect(result.filter((name) => !toOperationError(new ReferenceError(`${name} is not defined`)).fix)).toEqual([]);
});

test('a mistyped name and a global that a step lacks get no such advice', async () => {
  expect((await ended('uses-global', 'reslut')).error).toEqual({
    code: 'operation_failed',
    message: 'reslut is not defined',
  });
  expect((await ended('uses-global', 'step')).error).toEqual({ code: 'step_failed', message: 'window is not defined' });
});

test('a library that asks whether it runs in Node is still told no', async () => {
  expect((await ended('uses-global', 'typeof')).result).toEqual(Array(4).fill('undefined'));
});

test('structuredClone works in an operation and as its file loads', async () => {
  expect((await ended('clones')).result).toEqual({
    atLoad: 5,
    keys: ['__proto__', 'list', 'map', 'bytes', 'tail', 'error', 'self'],
    list: [7, '/a/gi', '1', 'undefined'],
    map: [{ n: 1 }],
    tail: [99, 100],
    error: ['far', { n: 2 }],
    cycle: true,
    refused: 'DataCloneError',
  });
});

test("the history's length identifies a workflow task, and the sandbox's clock starts no later than the task", async () => {
  const { result: tasks } = await ended('task-clock');
  expect(new Set(tasks.map(({ before }) => before)).size).toBe(3);
  // On a busy machine, Temporal may start a new workflow task during any one local step.
  expect(tasks.some(({ before, after }) => before === after)).toBe(true);
  expect(tasks.filter(({ startedMs, realMs }) => startedMs > realMs)).toEqual([]);
});
