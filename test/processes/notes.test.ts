import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { notesIn } from '../../worker/recovery/notes.js';
import { tempFolder } from '../cli/fixtures.js';

test("a dead worker's notes go to one worker, pass on if that dies too, and count as a death for all", () => {
  const parent = tempFolder();
  const [a, b, c, d] = ['a', 'b', 'c', 'd'].map((name) => {
    mkdirSync(join(parent, name));
    return { folder: join(parent, name), ...notesIn(join(parent, name)) };
  });
  const run = { id: 'run', executionId: 'execution', identity: 'a' };
  a.hold('step', Buffer.from('first'));
  a.hold('local step');
  a.hold('finished', Buffer.from('finished')).release();
  a.holdRun(run);
  a.holdRun({ ...run, id: 'evicted' })();

  expect(b.adopt(a.folder).taskTokens.map(String)).toEqual(['first']);
  expect(() => c.adopt(a.folder)).toThrow(/ENOENT/);
  expect(b.hold('step', Buffer.from('second')).deaths).toBe(1);

  const { taskTokens, runs } = c.adopt(b.folder);
  expect([taskTokens.map(String).sort(), runs]).toEqual([['first', 'second'], [run]]);
  expect(['step', 'local step', 'finished'].map((call) => d.hold(call).deaths)).toEqual([2, 1, 0]);
});
