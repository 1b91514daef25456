// A worker with a codec, which notes in a file each read and write of a stream that it makes in a folder.
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { join } from 'node:path';
import { flippingCodec } from './codec.js';

const { open } = fs.promises;
fs.promises.open = (path, ...rest) => {
  if (String(path).includes('/stream/')) fs.appendFileSync(join(process.env.TEST_FOLDER, 'opened'), `${path}\n`);
  return open(path, ...rest);
};
syncBuiltinESMExports();

const { createWorker } = await import('outlast/worker');
const worker = await createWorker({ app: 'test/stream/app', payloadCodecs: [flippingCodec] });
process.on('SIGTERM', () => worker.stop());
console.log('worker ready');
await worker.run();
process.exit();
