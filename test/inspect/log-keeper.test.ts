import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, jest, test } from '@jest/globals';
import { KeptLines, toLogLine } from '../../dist/activities/attempt/kept-lines.js';
import { LogKeeper } from '../../dist/activities/attempt/log-keeper.js';
import { isLogFull, readAttemptLogs } from '../../dist/storage/step-logs.js';
import { openStorage } from '../../dist/storage/storage.js';
import { sweepStorage } from '../../dist/storage/sweep.js';
import { keepsLogs } from '../../dist/worker/steps/keep-logs.js';
import { tempFolder } from '../cli/fixtures.js';

const codec = { encode: async (payloads) => payloads, decode: async (payloads) => payloads };
const valuesIn = (folder) => ({ storage: openStorage(folder, 'default'), codec });
const stepOf = (activityId, executionId = 'e1') => ({
  runId: 'run',
  executionId,
  activityId: `${activityId}`,
  name: 's',
});

function logOnce(keeper, { runId, executionId, activityId, name }, level = 'info') {
  const log = keeper.open(
    name,
    { workflowExecution: { workflowId: runId, runId: executionId }, activityId, attempt: 1 },
    1,
  );
  log.add(level, 'Hello');
  log.end();
}

/** Thousands of synced files would take too long. */
function memoryValues() {
  const files = new Map();
  const store = {
    location: 'memory',
    put: async (key) => void files.set(key, files.size),
    has: async (key) => files.has(key),
    delete: async (key) => void files.delete(key),
    list: (prefix) =>
      [...files].filter(([key]) => key.startsWith(prefix)).map(([key, modifiedMs]) => ({ key, modifiedMs })),
  };
  const count = () => [...files.keys()].filter((key) => /logs\/.*\.\d$/.test(key)).length;
  return { values: { storage: { store, root: '' }, codec }, count };
}

test('a line takes whatever it is given, and stays small', () => {
  const circular = { big: 'x'.repeat(1e6) };
  circular.self = circular;
  const throwing = Object.defineProperty({}, 'bad', { enumerable: true, get: () => JSON.parse('{') });
  expect(toLogLine('info', 1, 'a', throwing).fields).toEqual({ bad: '(cannot be printed)' });
  expect(toLogLine('info', 1, { a: 1 }, 5)).toMatchObject({ message: '{ a: 1 }', fields: { value: '5' } });
  expect(toLogLine('error', 1, 'a', new Error('b')).fields.value).toMatch(/^Error: b\n +at /);
  const kept = new KeptLines();
  for (let line = 0; line < 100; line++) kept.add(toLogLine('info', 1, circular.big, circular));
  expect(JSON.stringify(kept.lines).length).toBeLessThan(66_000);
  expect(kept.lines.length + kept.dropped).toBe(100);
});

test("a run's files are bounded across workers and generations, and failures have room to spare", async () => {
  const { values, count } = memoryValues();
  async function logMany(from, steps, level, executionId?) {
    const keeper = new LogKeeper(values, console);
    for (let index = from; index < from + steps; index++) logOnce(keeper, stepOf(index, executionId), level);
    await keeper.flush(60_000);
  }
  await logMany(0, 600, 'info');
  expect(await isLogFull(values, stepOf(0))).toBe(false);
  await logMany(600, 600, 'info');
  expect([count(), await isLogFull(values, stepOf(0))]).toEqual([1000, true]);
  await logMany(1200, 1500, 'warn');
  expect(count()).toBe(2000);
  for (const generation of ['e2', 'e3', 'e4']) await logMany(0, 500, 'info', generation);
  expect(count()).toBeLessThanOrEqual(2500);
});

test('logs are swept with their run', async () => {
  const folder = tempFolder();
  const values = valuesIn(folder);
  const keeper = new LogKeeper(values, console);
  logOnce(keeper, stepOf(1));
  await keeper.flush(60_000);
  const sweep = (isRetained) => {
    const options = { ...values, nowMs: Date.now() + 2 * 86_400_000, isRetained: async () => isRetained, proceed() {} };
    return sweepStorage(options, { kind: 'files' }, { files: 0, runs: 0 });
  };
  await sweep(true);
  expect(await readAttemptLogs(values, stepOf(1))).toMatchObject([{ v: 1, lines: [{ message: 'Hello' }] }]);
  await sweep(false);
  expect(readdirSync(folder, { recursive: true }).filter((name) => /runs\/./.test(name))).toEqual([]);
});

test('a storage that fails costs one warning', async () => {
  const file = join(tempFolder(), 'file');
  writeFileSync(file, '');
  const warn = jest.fn();
  const keeper = new LogKeeper(valuesIn(file), { warn });
  for (const step of [1, 2, 3]) logOnce(keeper, stepOf(step));
  await keeper.flush(60_000);
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/were not kept/)]]);
});

test('logs are kept in dev and in a test app, and elsewhere only on request', () => {
  const options = [{}, { keepLogs: true }, { servesEveryQueue: true }, { servesEveryQueue: true, keepLogs: false }];
  expect(options.map(keepsLogs)).toEqual([false, true, true, false]);
  expect(() => keepsLogs({ keepLogs: 'yes' })).toThrow(/keepLogs/);
});
