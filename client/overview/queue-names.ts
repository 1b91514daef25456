/** Temporal cannot list task queues, so workers record the names of their app's step queues in the storage. */
import { json } from 'node:stream/consumers';
import { digestOf } from '../../storage/hash.js';
import type { Engine } from '../engine.js';

interface QueueRecord {
  v: 1;
  /** The name of the task queue in Temporal. */
  taskQueue: string;
}

function folderOf({ storage, taskQueue }: Engine): string {
  return `${storage.root}queues/${digestOf(taskQueue)}/`;
}

/** A record is never removed, because calls from before a deploy may still wait in its queue. */
export async function recordTaskQueues(engine: Engine, taskQueues: string[]): Promise<void> {
  for (const taskQueue of new Set(taskQueues)) {
    const record: QueueRecord = { v: 1, taskQueue };
    await engine.storage.store.create(folderOf(engine) + digestOf(taskQueue), Buffer.from(JSON.stringify(record)));
  }
}

export async function recordedTaskQueues(engine: Engine): Promise<string[]> {
  const { store } = engine.storage;
  const taskQueues: string[] = [];
  for await (const { key } of store.list(folderOf(engine))) {
    const bytes = key.endsWith('.partial') ? undefined : await store.get(key);
    if (bytes) taskQueues.push(((await json(bytes)) as QueueRecord).taskQueue);
  }
  return taskQueues;
}
