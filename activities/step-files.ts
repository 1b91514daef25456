import { addAbortSignal, Readable } from 'node:stream';
import { attachFile, readFile, refOf, writeFile } from '../storage/files.js';
import type { Storage } from '../storage/storage.js';
import type { StepFiles } from './context.js';

export interface FileOwner {
  runId: string;
  caller?: string;
}

export function stepFiles(storage: Storage, { runId, caller }: FileOwner, signal: AbortSignal): StepFiles {
  async function* chunks(id: string, start?: number): AsyncIterable<Buffer> {
    await attachFile(storage, id, runId);
    yield* await readFile(storage, id, { start });
  }

  return {
    read(file, { start } = {}) {
      const stream = Readable.from(chunks(file?.id, start), { objectMode: false });
      // An abort must not crash the worker when the step has stopped listening to the stream.
      return addAbortSignal(signal, stream).on('error', () => {});
    },
    async write(source, { name, type }) {
      const info = await writeFile(storage, source, { name, type, caller, signal });
      await attachFile(storage, info.id, runId);
      return refOf(info);
    },
  };
}
