import { mkdir, readFile, rename, rm, rmdir, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { OutlastError } from '../../contract/errors/outlast-error.js';
import { show } from '../../common/text.js';
import type { Binary } from '../binary/find.js';
import { syncToDisk } from '../sync-to-disk.js';
import { launch, type Launch } from '../server/launch.js';
import { HOST } from '../server/ports.js';

/** Recorded beside the database, which has no migrations and does not check who opens it. */
interface Versions {
  format: number;
  temporalCli: string;
}

const FORMAT = 1;
const RETENTION_SECONDS = 7 * 24 * 60 * 60;
const DATABASE_NAME = 'temporal.db';
const VERSIONS_NAME = 'versions.json';

/**
 * Returns the path of a database that `binary` can open, and creates one if there is none. Never discards stored data.
 */
export async function prepareDatabase(data: string, binary: Binary, onSpawn: Launch['onSpawn']): Promise<string> {
  const folder = join(data, 'temporal');
  const file = join(folder, DATABASE_NAME);
  if ((await hasBytes(file)) || (await hasBytes(`${file}-wal`))) await checkVersions(folder, binary);
  else await create(folder, binary, onSpawn);
  return file;
}

/**
 * The server writes its schema only into a file that does not exist, and not atomically. So the database is made
 * aside, on a port that no client knows, and its folder is renamed into place once it is whole.
 */
async function create(folder: string, binary: Binary, onSpawn: Launch['onSpawn']): Promise<void> {
  const draft = `${folder}.draft`;
  await rm(draft, { recursive: true, force: true });
  await mkdir(draft);
  const file = join(draft, DATABASE_NAME);
  const server = await launch({ binary: binary.path, file, port: 0, uiPort: false, tuned: false, onSpawn });
  try {
    await setRetention(server.ports.http);
  } finally {
    await server.kill();
  }

  const versions: Versions = { format: FORMAT, temporalCli: binary.version };
  await writeFile(join(draft, VERSIONS_NAME), `${JSON.stringify(versions)}\n`);
  await syncToDisk(join(draft, VERSIONS_NAME));
  await clear(folder);
  await rename(draft, folder);
}

async function setRetention(httpPort: number): Promise<void> {
  const response = await fetch(`http://${HOST}:${httpPort}/api/v1/namespaces/default/update`, {
    method: 'POST',
    body: JSON.stringify({ config: { workflowExecutionRetentionTtl: `${RETENTION_SECONDS}s` } }),
    signal: AbortSignal.timeout(30_000),
  });
  const body = await response.text();
  if (!response.ok) {
    throw new OutlastError('temporal_failed', `Temporal refused to set its retention: ${show(body)}.`, {
      fix: 'Start again. If TEMPORAL_CLI is set, try without it.',
    });
  }
}

/** Removes what an empty or deleted database leaves behind, and nothing else. */
async function clear(folder: string): Promise<void> {
  const ours = [DATABASE_NAME, `${DATABASE_NAME}-wal`, `${DATABASE_NAME}-shm`, VERSIONS_NAME, '.DS_Store'];
  for (const name of ours) await rm(join(folder, name), { force: true });
  await rmdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== 'ENOENT') throw error;
  });
}

async function checkVersions(folder: string, binary: Binary): Promise<void> {
  const path = join(folder, VERSIONS_NAME);
  const versions = await readVersions(path);
  const afresh = `move ${folder} away to start with no runs`;
  if (typeof versions?.format === 'number' && versions.format !== FORMAT) {
    const message = `${folder} is in format ${versions.format}, and this Outlast reads format ${FORMAT}.`;
    throw new OutlastError('data_version_mismatch', message, { fix: `Use the Outlast that made it, or ${afresh}.` });
  }
  if (versions?.format !== FORMAT || typeof versions.temporalCli !== 'string') {
    const message = `${path} is missing or damaged, so nothing tells which Temporal made the database beside it.`;
    throw new OutlastError('data_unusable', message, { fix: `Restore that file, or ${afresh}.` });
  }
  if (versions.temporalCli !== binary.version) {
    const message = `${folder} was made by Temporal CLI ${show(versions.temporalCli)}, and this is ${show(binary.version)}.`;
    throw new OutlastError('data_version_mismatch', message, {
      fix: `Temporal cannot migrate it. Set TEMPORAL_CLI to a binary of the version that made it, or ${afresh}.`,
    });
  }
}

async function readVersions(path: string): Promise<Partial<Versions> | null> {
  try {
    return JSON.parse((await readFile(path, 'utf8')).trim()) as Partial<Versions> | null;
  } catch (error) {
    if (error instanceof SyntaxError || (error as NodeJS.ErrnoException).code === 'ENOENT') return null;
    throw error;
  }
}

async function hasBytes(path: string): Promise<boolean> {
  try {
    return (await stat(path)).size > 0;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return false;
    throw error;
  }
}
