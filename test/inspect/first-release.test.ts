import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { connect } from 'outlast/client';
import { startEmbedded } from 'outlast/testing';
import { tempFolder } from '../cli/fixtures.js';

test('every step in a data folder of the first release can be inspected, with no worker', async () => {
  const folder = tempFolder();
  execFileSync('tar', ['-xzf', 'test/upgrades/v1.tar.gz', '-C', folder]);
  const { address, stop } = await startEmbedded({ data: join(folder, 'in-flight'), port: 0, uiPort: false });
  const client = await connect({ address, taskQueue: 'outlast', storage: join(folder, 'in-flight/storage') });
  try {
    const steps = [];
    for (const { id } of (await client.list({ limit: 200 })).runs) {
      const entries = (await client.timeline(id)).entries.filter(({ kind }) => kind === 'step' || kind === 'child');
      steps.push(...(await Promise.all(entries.map((entry) => client.inspect(id, entry.id, { full: true })))));
    }
    expect(steps.filter(({ argument, local }) => !local && argument.text === undefined)).toEqual([]);
    expect(steps.filter(({ status, result }) => status === 'succeeded' && result.text === undefined)).toEqual([]);
    // This step returns its argument.
    const same = steps.filter(
      ({ name, status, offset }) => name === 'same' && status === 'succeeded' && offset === undefined,
    );
    expect(same.length).toBeGreaterThan(0);
    for (const { argument, result } of same) expect(result).toEqual(argument);
  } finally {
    await Promise.all([client.close(), stop()]);
  }
});
