// Finds or installs the newest Node with long-term support, and runs checks with it.
import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { attempt, run, scratch } from './project.js';

const NEWEST_LTS = 26;

/** The folder that holds its `node` and `npm`. */
function findNewestLts(): string {
  if (parseInt(process.versions.node) >= NEWEST_LTS) return dirname(process.execPath);
  if (process.env.NEWEST_LTS_BIN) return process.env.NEWEST_LTS_BIN;
  const prefix = join(scratch, 'node-lts');
  if (!existsSync(prefix)) {
    const args = ['create', '--yes', '--quiet', '--prefix', prefix, '-c', 'conda-forge', `nodejs=${NEWEST_LTS}`];
    const { status, transcript } = attempt(scratch, 'micromamba', ...args);
    const fix = `Install micromamba, or set NEWEST_LTS_BIN to the bin folder of Node ${NEWEST_LTS}, or run this with that Node.`;
    assert.equal(status, 0, `This check needs Node ${NEWEST_LTS}, and could not install it. ${fix}\n${transcript}`);
  }
  return join(prefix, 'bin');
}

/** While `work` lasts, `node` and `npm` are the newest LTS's. */
export async function onNewestLts(work: () => Promise<void>): Promise<void> {
  const { PATH } = process.env;
  // Another Node has another global npmrc.
  process.env.npm_config_registry ??= run(scratch, 'npm', 'config', 'get', 'registry').trim();
  process.env.PATH = findNewestLts() + delimiter + PATH;
  try {
    const version = run(scratch, 'node', '-p', 'process.versions.node').trim();
    assert.ok(parseInt(version) >= NEWEST_LTS, `NEWEST_LTS_BIN has Node ${version}, not ${NEWEST_LTS}.`);
    console.log(`on Node ${version}:`);
    await work();
  } finally {
    process.env.PATH = PATH;
  }
}
