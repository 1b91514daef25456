import { expect, test } from '@jest/globals';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { lockFolder } from '../../dist/local/server/lock.js';
import { identify, isRunning } from '../../dist/local/server/process-identity.js';
import { afterTest, newFolder } from './fixtures.js';

/** A folder whose holder has died, and a live process that its claim names as the server. */
async function abandoned(alter = (server) => server) {
  const data = newFolder();
  const child = spawn('sleep', ['60']);
  afterTest(() => child.kill());
  await (await lockFolder(data)).recordServer(child.pid);
  const path = join(data, 'lock', readdirSync(join(data, 'lock'))[0]);
  const { owner, server, ...claim } = JSON.parse(readFileSync(path, 'utf8'));
  writeFileSync(path, JSON.stringify({ ...claim, owner: { ...owner, born: 'earlier' }, server: alter(server) }));
  return { data, child, path };
}

test('of many that come at once for an abandoned folder, exactly one gets it', async () => {
  const { data } = await abandoned(() => undefined);
  const results = await Promise.allSettled(Array.from({ length: 8 }, () => lockFolder(data)));
  const outcomes = results.map((result) => result.reason?.code ?? 'locked');
  expect(outcomes.sort()).toEqual([...Array(7).fill('data_in_use'), 'locked']);
});

test('a server that outlived its owner is ended', async () => {
  const { data, child } = await abandoned();
  const exit = once(child, 'exit');
  await lockFolder(data);
  expect(await exit).toEqual([null, 'SIGKILL']);
});

test.each(['earlier', undefined])("a process that only has the server's pid is left alone (born: %s)", async (born) => {
  const { data, child } = await abandoned(({ pid }) => ({ pid, born }));
  const identity = await identify(child.pid);
  await lockFolder(data);
  expect(await isRunning(identity)).toBe(true);
});

test('a claim torn by a power cut, or copied with its folder, holds nothing', async () => {
  const { data, path } = await abandoned();
  writeFileSync(path, '');
  await lockFolder(data);
  const copy = newFolder();
  cpSync(data, copy, { recursive: true });
  await lockFolder(copy);
  expect(readdirSync(join(copy, 'lock'))).toHaveLength(1);
});
