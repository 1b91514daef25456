// Preloaded into a worker: a read that starts past STALL_AT never answers. That holds an import at a known place.
import { open } from 'node:fs/promises';
import { PassThrough } from 'node:stream';

const handle = await open(import.meta.filename);
const prototype = Object.getPrototypeOf(handle);
await handle.close();

const { createReadStream } = prototype;
prototype.createReadStream = function (options) {
  const stream = createReadStream.call(this, options);
  return options?.start > Number(process.env.STALL_AT) ? Object.assign(new PassThrough(), { stream }) : stream;
};
