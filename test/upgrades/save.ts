// `npm run save-fixtures -- v2` saves what this release stores: histories, and a data folder with runs in flight.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import proto from '@temporalio/proto';
import { connect } from 'outlast/client';
import { startEmbedded } from 'outlast/testing';
import { startProcess } from '../support/process.js';
import { finishedRuns, operations, runsInFlight } from './scenarios.js';

const archive = resolve(`test/upgrades/${process.argv[2]}.tar.gz`);
assert(/^v\d+$/.test(process.argv[2] ?? ''), 'Name the format version, such as v2.');
assert(!existsSync(archive), `${archive} exists. A released version's fixtures are never saved again.`);
const folder = mkdtempSync(join(tmpdir(), 'outlast-fixtures-'));

async function onServer(name: string, work) {
  const server = await startEmbedded({ data: join(folder, name), port: 0, uiPort: false });
  const [address, storage] = [server.address, join(folder, name, 'storage')];
  const env = { TEMPORAL_ADDRESS: address, OUTLAST_STORAGE: storage, SAVING_FIXTURES: '1' };
  const worker = startProcess(['test/upgrades/worker.js'], { env });
  const client = await connect({
    address,
    storage,
    operations,
    webhookOrigins: ['loopback'],
    clientOptions: { identity: 'fixtures' },
  });
  try {
    await client.result((await client.start('plain', {})).id, { signal: AbortSignal.timeout(60_000) });
    await work(client, worker.kill);
  } finally {
    await Promise.all([worker.kill(), client.close(), server.stop()]);
  }
}

/** They hold the paths of whoever saves the fixtures. */
function withoutStacks(value) {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  if (value.stackTrace) value.stackTrace = '';
  Object.values(value).forEach(withoutStacks);
  return value;
}

try {
  await onServer('finished', async (client) => {
    await finishedRuns(client, 'outlast');
    mkdirSync(join(folder, 'histories'));
    let number = 0;
    for await (const { workflowId, runId } of client.temporal.workflow.list({ query: "TaskQueue = 'outlast'" })) {
      const history = await client.temporal.workflow.getHandle(workflowId, runId).fetchHistory();
      const bytes = proto.temporal.api.history.v1.History.encode(withoutStacks(history)).finish();
      writeFileSync(join(folder, 'histories', `${number++} ${encodeURIComponent(workflowId)}`), bytes);
    }
  });
  await onServer('in-flight', async (client, killWorker) => {
    writeFileSync(join(folder, 'in-flight.json'), JSON.stringify(await runsInFlight(client, killWorker)));
  });

  const members = ['histories', 'finished/storage', 'in-flight/temporal', 'in-flight/storage', 'in-flight.json'];
  for (const entry of readdirSync(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (!entry.isFile() || !members.some((member) => path.startsWith(join(folder, member)))) continue;
    const trace = [process.cwd(), folder].find((text) => readFileSync(path).includes(text));
    assert(!trace, `${path} holds ${trace}.`);
  }
  execFileSync('tar', ['-czf', archive, '--owner=0', '--group=0', '-C', folder, ...members]);
  console.log(`Saved ${archive}`);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
